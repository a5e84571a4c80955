"""An unknown-component problem, its statement and its worked solution."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from relia import schema
from relia.boolean.equations import write_equation
from relia.boolean.formula import Formula, dual, events, uses
from relia.errors import InputError
from relia.numbers import show
from relia_assignments.contract import Solution
from relia_rbd import steps, unknown
from relia_rbd.dual_tree import gate_equations
from relia_rbd.fields import MAX_COMPONENTS, diagram_field, unknown_field
from relia_rbd.network import with_junctions
from relia_rbd.notation import write_diagram
from relia_rbd.system import junctions, standby_groups

DEFAULT_TOLERANCE = Fraction("0.002")
HAND_DECIMALS = 4
# Grading happens while the student waits, and this keeps the worst possible tree quick.
MAX_BLOCKS = 20


@dataclass(frozen=True)
class Problem:
    diagram: Formula
    components: Mapping[str, Fraction]
    system_reliability: Fraction
    unknown: str
    tolerance: Fraction

    @cached_property
    def key(self) -> Fraction:
        """The exact answer to the numbers as displayed."""
        return unknown.solve_exactly(self.diagram, self.components, self.unknown, self.system_reliability)


class ProblemSchema(schema.Checked):
    diagram = diagram_field()
    components = schema.named_probabilities("each block's reliability, by name.", MAX_COMPONENTS, required=True)
    system_reliability = schema.probability("the reliability of the whole system.", required=True)
    block = unknown_field()
    tolerance = schema.probability("how far an answer may be from the key.", load_default=DEFAULT_TOLERANCE)

    def build(self, given: dict[str, Any]) -> Problem:
        diagram = given["diagram"]
        if max(len(events(diagram)), len(junctions(diagram))) > MAX_BLOCKS or uses(diagram).total() > 10 * MAX_BLOCKS:
            raise InputError("The diagram is too large.", field="diagram", accepted=f"up to {MAX_BLOCKS} blocks.")
        given["unknown"] = unknown.find_unknown(diagram, given["components"], given["unknown"])
        if standby_groups(diagram):
            raise InputError("A standby group has no fault tree of its own.", field="diagram", accepted="other groups.")
        given["diagram"] = with_junctions(diagram, {*given["components"], given["unknown"]})
        problem = Problem(**given)
        # A problem without an answer is the instructor's fault, and must not surface as the student's.
        _ = problem.key
        return problem


def state(problem: Problem) -> str:
    known = ", ".join(f"{name} = {show(value)}" for name, value in problem.components.items())
    return (
        f"A system has the block diagram {write_diagram(problem.diagram)}, and its blocks fail independently. "
        f"The system's reliability is {show(problem.system_reliability)}. The known reliabilities are {known}. "
        f"Find the reliability of {problem.unknown}, to within {show(problem.tolerance)}; four decimals in each "
        "step are enough. Then give the fault tree of the system's failure, naming each event after the block "
        "that fails."
    )


def solve(problem: Problem) -> Solution:
    sheet = steps.Worksheet(problem.components, HAND_DECIMALS)
    by_hand = sheet.solve(problem.diagram, problem.unknown, problem.system_reliability)
    tree = dual(problem.diagram)
    equation = write_equation(tree)
    return Solution(
        key={"reliability": float(problem.key), "fault_tree": equation},
        steps=[
            f"Collapse the groups that are known, then work from the outside in. {steps.SYSTEM} is the system.",
            *(step.text for step in by_hand),
            f"Without rounding, {problem.unknown} = {show(problem.key, 6)}.",
            "In the fault tree, series becomes OR (+) and parallel becomes AND (*).",
            *(f"{name} = {gate}" for name, gate in gate_equations(tree).items()),
            f"As one equation: {equation}",
        ],
    )
