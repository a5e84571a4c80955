"""The fault tree of a system that is described in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from marshmallow import Schema, fields

from relia import schema
from relia.boolean.formula import Formula, Gate, substitute
from relia.errors import InputError
from relia.names import read_name
from relia.texts import Text, joined
from relia_assignments.contract import Exercise, Json, Task
from relia_assignments.draw import Draw
from relia_assignments.mistakes import SWAPPED_GATES, VOTE_KEPT
from relia_assignments.models import diagrams, trees
from relia_assignments.models.equipment import FUNCTIONS, SYSTEMS
from relia_assignments.models.shapes import numbered
from relia_assignments.parts.logic import FaultTree
from relia_assignments.texts import _
from relia_rbd.notation import read_diagram


@dataclass(frozen=True)
class Arrangement:
    """How a function is provided. Units are a to d; their helpers are x, y."""

    diagram: str
    sentence: Text

    @property
    def places(self) -> list[str]:
        return [place for place in "abcdxy" if f"{{{place}}}" in self.sentence]


ARRANGEMENTS = {
    "chain": Arrangement("series(a, x)", _("{a} and {x} must both work.")),
    "either": Arrangement("parallel(a, b)", _("{a} and {b} run side by side, and one of them is enough.")),
    "common-helper": Arrangement(
        "series(parallel(a, b), x)", _("it is enough that {a} or {b} works, but {x} is needed in either case.")
    ),
    "reserve": Arrangement(
        "parallel(a, series(b, x))", _("{a} is enough alone. In reserve are {b} and {x}, which work only together.")
    ),
    "two-lines": Arrangement(
        "parallel(series(a, x), series(b, y))",
        _("one of two lines is enough. The first needs {a} and {x}, and the second {b} and {y}."),
    ),
    "vote": Arrangement("atleast(2, a, b, c)", _("there are {a}, {b} and {c}, and at least two of them must work.")),
    "large-vote": Arrangement(
        "atleast(3, a, b, c, d)", _("there are {a}, {b}, {c} and {d}, and at least three of them must work.")
    ),
    "large-or-small": Arrangement(
        "series(x, parallel(a, series(b, c)))",
        _("{x} is always needed. Beyond that, {a} can carry the load alone, and {b} and {c} can carry it together."),
    ),
}
_BASIC = ("chain", "either", "common-helper", "reserve")
_ADVANCED = ("two-lines", "vote", "large-vote", "large-or-small")


@dataclass(frozen=True)
class Stage:
    function: str
    arrangement: str
    events: Sequence[str]

    @property
    def names(self) -> dict[str, str]:
        return dict(zip(ARRANGEMENTS[self.arrangement].places, self.events, strict=True))

    def diagram(self) -> Formula:
        return substitute(read_diagram(ARRANGEMENTS[self.arrangement].diagram), self.names)

    def sentence(self) -> str:
        function = FUNCTIONS[self.function]
        units = {
            place: joined(" ", [function.helper if place in "xy" else function.unit, name])
            for place, name in self.names.items()
        }
        return joined(": ", [function.name, ARRANGEMENTS[self.arrangement].sentence.filled(**units)])


@dataclass(frozen=True)
class Problem:
    system: str
    stages: Sequence[Stage]


class StageSchema(schema.Checked):
    function = schema.choice("what the stage does.", tuple(FUNCTIONS), required=True)
    arrangement = schema.choice("how its units are arranged.", tuple(ARRANGEMENTS), required=True)
    events = schema.Read(lambda names: schema.read_list(names, read_name, 2, 4, "the units' names."), required=True)

    def build(self, given: Json) -> Stage:
        if len(given["events"]) != len(ARRANGEMENTS[given["arrangement"]].places):
            raise InputError("This arrangement has another number of units.", field="events")
        return Stage(**given)


class ProblemSchema(schema.Checked):
    system = schema.choice("which equipment the story is about.", tuple(SYSTEMS), required=True)
    stages = fields.List(fields.Nested(StageSchema), required=True)

    def build(self, given: Json) -> Problem:
        schema.check_list(given["stages"], 1, 4, "one to four stages.")
        return Problem(**given)


class OptionsSchema(Schema):
    level = schema.choice(_("Difficulty"), trees.LEVELS, load_default="basic")
    functions = schema.whole_number(_("How many functions the system has (3)"), 2, 4, load_default=3)


def generate(draw: Draw, options: Any) -> Problem:
    system, count = draw.choice(list(SYSTEMS)), options["functions"]
    harder = draw.shuffled(_ADVANCED)[: 2 * (options["level"] == "advanced")]
    arrangements = draw.shuffled([*harder, *draw.shuffled(_BASIC)][:count])
    sizes = [len(ARRANGEMENTS[each].places) for each in arrangements]
    names = iter(draw.shuffled(list(islice(numbered("P"), sum(sizes)))))
    plan = zip(draw.shuffled(SYSTEMS[system].functions), arrangements, sizes, strict=False)
    return Problem(system, [Stage(function, each, list(islice(names, size))) for function, each, size in plan])


def pose(problem: Problem) -> Task:
    diagram = Gate("and", tuple(stage.diagram() for stage in problem.stages))
    tree = FaultTree(prompt=_("The fault tree"), diagram=diagram)
    story = _(
        "It works only while each function below is provided. Give the fault tree of its failure, "
        "in which P1, P2, ... are the failures of the units."
    )
    return Task(
        story=diagrams.about_system(problem.system, story),
        facts=[stage.sentence() for stage in problem.stages],
        parts={"fault_tree": tree},
        solution=lambda: [diagrams.diagram_fact(diagram), *trees.tree_solution(tree)],
    )


exercise = Exercise[Problem](
    title=_("From words to a tree"),
    summary=_("Build the fault tree of a system that is described in words"),
    options=OptionsSchema,
    problem=ProblemSchema,
    generate=generate,
    pose=pose,
    mistakes=(SWAPPED_GATES, VOTE_KEPT),
    trials=trees.TRIALS,
)
