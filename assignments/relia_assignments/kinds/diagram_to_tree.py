"""The fault tree of a block diagram."""

from dataclasses import dataclass

from relia import schema
from relia.boolean.formula import Formula
from relia_assignments.contract import Exercise, Json, Task
from relia_assignments.draw import Draw
from relia_assignments.mistakes import SWAPPED_GATES, VOTE_KEPT
from relia_assignments.models import diagrams
from relia_assignments.models.equipment import SYSTEMS
from relia_assignments.models.shapes import relabelled
from relia_assignments.models.trees import tree_solution
from relia_assignments.parts.logic import FaultTree
from relia_assignments.texts import _


@dataclass(frozen=True)
class Problem:
    diagram: Formula
    system: str | None = None


class ProblemSchema(schema.Checked):
    diagram = diagrams.diagram_field(required=True)
    system = diagrams.system_field()

    def build(self, given: Json) -> Problem:
        return Problem(**given)


def generate(draw: Draw, options: diagrams.Options) -> Problem:
    if options.diagram:
        return Problem(options.diagram)
    return Problem(relabelled(draw, options.shape(draw), "R"), draw.choice(list(SYSTEMS)))


def pose(problem: Problem) -> Task:
    tree = FaultTree(prompt=_("The fault tree"), diagram=problem.diagram)
    story = _("Give the fault tree of the system's failure, naming each event after the block that fails.")
    return Task(
        story=diagrams.about_system(problem.system, story),
        facts=[diagrams.diagram_fact(problem.diagram)],
        parts={"fault_tree": tree},
        solution=lambda: tree_solution(tree),
        figure=lambda locale: diagrams.diagram_figure(problem.diagram, {}, locale),
    )


exercise = Exercise[Problem](
    title=_("From diagram to tree"),
    summary=_("Turn a block diagram into its fault tree"),
    options=diagrams.ShapeOptions,
    problem=ProblemSchema,
    generate=generate,
    pose=pose,
    mistakes=(SWAPPED_GATES, VOTE_KEPT),
    trials=diagrams.TRIALS,
)
