"""The fta operations: their requests, responses and examples."""

from itertools import islice
from typing import Any

from marshmallow import Schema, fields

from relia import schema
from relia.boolean.chance import Chance
from relia.boolean.equivalence import counterexample
from relia.boolean.families import MinimalSets
from relia.boolean.formula import events, holds, is_small
from relia.boolean.structure import chances_of
from relia.errors import in_field
from relia.names import check_all_given
from relia.plugin import Operation
from relia.schema import about
from relia_fta.alignment import align
from relia_fta.notation import ACCEPTED, read_tree
from relia_fta.tree import Tree

MAX_LISTED = 100_000


def _tree_field(description: str = ACCEPTED) -> schema.Read:
    return schema.Read(read_tree, required=True, metadata=about(description, type=["object", "string"]))


class TreeRequest(Schema):
    tree = _tree_field()


class CutSetsRequest(TreeRequest):
    limit = schema.whole_number("how many cut sets to list at most.", 0, MAX_LISTED, load_default=1000)


class EquivalentRequest(Schema):
    left = _tree_field("an equation, nested JSON, or a tree with named gates.")
    right = _tree_field("an equation, nested JSON, or a tree with named gates.")


class Noted(Schema):
    notes = fields.List(fields.String(), metadata=about("What was taken for granted or left aside."))


class ProbabilityResponse(Noted):
    probability = fields.Float()
    complement = fields.Float(metadata=about("That the top event does not occur; accurate when it is tiny."))
    gates = fields.Dict(values=fields.Float())


class CutSetsResponse(Noted):
    count = fields.Integer(metadata=about("All minimal cut sets, listed or not."))
    by_order = fields.Dict(keys=fields.String(), values=fields.Integer())
    cut_sets = fields.List(fields.List(fields.String()))


class EquivalentResponse(Noted):
    equivalent = fields.Boolean()
    counterexample = fields.Dict(
        values=fields.Boolean(),
        allow_none=True,
        metadata=about("Whether each event occurs; as few do as can."),
    )
    left = fields.Boolean(metadata=about("The left side's value in the counterexample."))
    right = fields.Boolean(metadata=about("The right side's value in the counterexample."))


def probability(tree: Tree) -> dict[str, Any]:
    check_all_given(events(tree.formula), tree.probabilities, "tree.events", "a probability for every event.")
    given = {name: Chance.rounded(value) for name, value in tree.probabilities.items()}
    chances = chances_of(tree.formula, given, tree.gates.values())
    return {
        "probability": chances[tree.formula].p,
        "complement": chances[tree.formula].q,
        "gates": {name: chances[gate].p for name, gate in reversed(list(tree.gates.items()))},
        "notes": tree.notes,
    }


def cut_sets(tree: Tree, limit: int) -> dict[str, Any]:
    sets = MinimalSets(tree.formula)
    by_order = sets.by_order()
    return {
        "count": sum(by_order.values()),
        "by_order": by_order,
        "cut_sets": list(islice(sets.by_name(), limit)),
        "notes": tree.notes,
    }


def equivalent(left: Tree, right: Tree) -> dict[str, Any]:
    with in_field("right"):
        second, notes = align(right.formula, events(left.formula))
    with in_field("left"):
        first, more_notes = align(left.formula, events(second))
    result = {"notes": left.notes + right.notes + notes + more_notes}
    occurring = counterexample(first, second)
    if occurring is None:
        return result | {"equivalent": True, "counterexample": None}
    return result | {
        "equivalent": False,
        "counterexample": {name: name in occurring for name in events(first, second)},
        "left": holds(first, occurring),
        "right": holds(second, occurring),
    }


_LIGHTS = {
    "top": "T",
    "gates": {"T": "G1 * P1", "G1": "P2 + G2 + P3", "G2": "P4 * P5"},
    "events": {"P1": 0.5, "P2": 0.15, "P3": 0.1, "P4": 0.25, "P5": 0.25},
}

OPERATIONS = [
    Operation(
        name="probability",
        summary="The exact probability of the top event and of every gate",
        request=TreeRequest,
        response=ProbabilityResponse,
        function=probability,
        example={"tree": _LIGHTS},
        is_heavy=lambda arguments: not is_small(arguments["tree"].formula),
    ),
    Operation(
        name="cut-sets",
        summary="The minimal cut sets, by order and then by name",
        request=CutSetsRequest,
        response=CutSetsResponse,
        function=cut_sets,
        example={"tree": _LIGHTS},
        is_heavy=lambda arguments: not is_small(arguments["tree"].formula) or arguments["limit"] > 1000,
    ),
    Operation(
        name="equivalent",
        summary="Whether two trees are the same logic, with a counterexample if not",
        request=EquivalentRequest,
        response=EquivalentResponse,
        function=equivalent,
        example={"left": "A + B * C", "right": "(A + B) * C"},
        is_heavy=lambda arguments: not is_small(arguments["left"].formula, arguments["right"].formula),
    ),
]
