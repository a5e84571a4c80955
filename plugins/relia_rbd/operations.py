"""The rbd operations: their requests, responses and examples."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from marshmallow import Schema, fields

from relia import schema
from relia.boolean.chance import Chance
from relia.boolean.equations import write_equation
from relia.boolean.formula import Formula, dual, events, is_small
from relia.boolean.structure import chances_of
from relia.names import check_all_given, read_name
from relia.plugin import Arguments, Operation
from relia.schema import about
from relia_rbd import steps as worked
from relia_rbd import unknown as solver
from relia_rbd.dual_tree import gate_equations
from relia_rbd.notation import ACCEPTED, read_diagram, write_diagram

MAX_COMPONENTS = 50_000
Components = Mapping[str, Fraction]


def diagram_field() -> schema.Read:
    return schema.Read(read_diagram, write_diagram, required=True, metadata=about(ACCEPTED, type=["string", "object"]))


def components_field(**options: Any) -> schema.Read:
    return schema.named_probabilities("each block's reliability, by name.", MAX_COMPONENTS, **options)


def unknown_field() -> schema.Read:
    """Declared under another name, since a marshmallow schema has an `unknown` of its own."""
    description = about("the block that components leaves out.", type="string")
    return schema.Read(read_name, data_key="unknown", attribute="unknown", load_default=None, metadata=description)


class ReliabilityRequest(Schema):
    diagram = diagram_field()
    components = components_field(required=True)
    steps = schema.flag("true to get the stepwise reduction.")
    formula = schema.flag("true to get the formula, as text and as LaTeX.")


class SolveUnknownRequest(ReliabilityRequest):
    system_reliability = schema.probability("the reliability of the whole system.", required=True)
    block = unknown_field()


class FaultTreeRequest(Schema):
    diagram = diagram_field()
    components = components_field(load_default=None)


class StepSchema(Schema):
    name = fields.String()
    rule = fields.String()
    members = fields.List(fields.String())
    reliability = fields.Float()
    text = fields.String()


class FormulaSchema(Schema):
    text = fields.String()
    latex = fields.String()


class ReliabilityResponse(Schema):
    reliability = fields.Float()
    unreliability = fields.Float()
    unused_components = fields.List(fields.String(), metadata=about("Given, but not in the diagram."))
    steps = fields.List(fields.Nested(StepSchema))
    formula = fields.Nested(FormulaSchema)


class SolveUnknownResponse(ReliabilityResponse):
    component = fields.String()
    reachable = fields.Dict(
        values=fields.Float(), metadata=about("The system's min and max, as the unknown goes from 0 to 1.")
    )


class FaultTreeResponse(Schema):
    tree = fields.Dict(metadata=about("top, gates and events, as the fta operations take them."))
    equation = fields.String(metadata=about("The whole tree as one equation."))


def reliability(diagram: Formula, components: Components, steps: bool, formula: bool) -> dict[str, Any]:
    check_all_given(events(diagram), components, "components", "a reliability for every block.")
    if steps:
        worked.check_size(diagram)
    chance = chances_of(diagram, {name: Chance.rounded(value) for name, value in components.items()})[diagram]
    result = {"reliability": chance.p, "unreliability": chance.q} | _unused(diagram, components)
    if steps:
        result["steps"] = worked.Worksheet(components).reduce(diagram)
    if formula:
        from relia_rbd.symbolic import reliability_formula

        result["formula"] = reliability_formula(diagram)
    return result


def solve_unknown(
    diagram: Formula,
    components: Components,
    system_reliability: Fraction,
    unknown: str | None,
    steps: bool,
    formula: bool,
) -> dict[str, Any]:
    unknown = solver.find_unknown(diagram, components, unknown)
    if steps:
        worked.check_size(diagram)
    solved = solver.solve(diagram, components, unknown, system_reliability)
    result = _unused(diagram, components) | {
        "component": unknown,
        "reliability": solved.reliability,
        "unreliability": 1 - solved.reliability,
        "reachable": {"min": solved.lowest, "max": solved.highest},
    }
    if steps:
        result["steps"] = worked.Worksheet(components).solve(diagram, unknown, system_reliability)
    if formula:
        from relia_rbd.symbolic import unknown_formula

        result["formula"] = unknown_formula(diagram, unknown)
    return result


def fault_tree(diagram: Formula, components: Components | None) -> dict[str, Any]:
    failure = dual(diagram)
    gates = gate_equations(failure)
    tree: dict[str, Any] = {"top": next(iter(gates)), "gates": gates}
    if components is not None:
        check_all_given(events(diagram), components, "components", "a reliability for every block, or none.")
        tree["events"] = {name: float(1 - components[name]) for name in events(diagram)}
    return {"tree": tree, "equation": write_equation(failure)}


def _unused(diagram: Formula, components: Components) -> dict[str, Any]:
    unused = components.keys() - set(events(diagram))
    return {"unused_components": sorted(unused)} if unused else {}


def _is_heavy(arguments: Arguments) -> bool:
    diagram = arguments["diagram"]
    is_written_out = arguments.get("formula") or arguments.get("steps")
    return not is_small(diagram) or bool(is_written_out and len(events(diagram)) > 10)


_PUMPS = {
    "diagram": "series(motor, valve, parallel(pump1, pump2))",
    "components": {"motor": 0.8, "valve": 0.7, "pump1": 0.6, "pump2": 0.9},
}

OPERATIONS = [
    Operation(
        name="reliability",
        summary="The probability that the system works",
        request=ReliabilityRequest,
        response=ReliabilityResponse,
        function=reliability,
        example=_PUMPS | {"steps": True},
        is_heavy=_is_heavy,
    ),
    Operation(
        name="solve-unknown",
        summary="The reliability of one block, from the system's",
        request=SolveUnknownRequest,
        response=SolveUnknownResponse,
        function=solve_unknown,
        example={
            "diagram": "parallel(parallel(R1, R2), series(R3, R4))",
            "components": {"R1": 0.8, "R3": 0.7, "R4": 0.6},
            "system_reliability": 0.9,
            "steps": True,
        },
        is_heavy=_is_heavy,
    ),
    Operation(
        name="fault-tree",
        summary="The fault tree that is the diagram's dual",
        request=FaultTreeRequest,
        response=FaultTreeResponse,
        function=fault_tree,
        example=_PUMPS,
        is_heavy=_is_heavy,
    ),
]
