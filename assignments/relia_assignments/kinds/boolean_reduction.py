"""Reducing a fault tree's equation by the laws of Boolean algebra."""

from relia.texts import formula
from relia_assignments.contract import Exercise, Task
from relia_assignments.kinds.minimal_cut_sets import generate
from relia_assignments.mistakes import NOT_ABSORBED
from relia_assignments.models import trees
from relia_assignments.models.diagrams import about_system
from relia_assignments.parts.cut_sets import Reduction
from relia_assignments.texts import _


def pose(problem: trees.Problem) -> Task:
    top, expression = problem.tree.top, problem.tree.formula
    story = _(
        "Its fault tree has the equation below. Multiply it out, and reduce it by idempotence and absorption as far "
        "as it goes. An equivalent expression that is only partly reduced earns half."
    )
    return Task(
        story=about_system(problem.system, story),
        facts=[formula(f"{top} = {trees.dotted(expression)}")],
        parts={"reduced": Reduction(prompt=_("The reduced expression, with + for OR and * for AND"), tree=expression)},
        solution=lambda: trees.reduction_steps({top: expression}),
    )


exercise = Exercise[trees.Problem](
    title=_("Boolean reduction"),
    summary=_("Reduce a fault tree's equation to its shortest sum of products"),
    options=trees.ShapeOptions,
    problem=trees.ProblemSchema,
    generate=generate,
    pose=pose,
    mistakes=(NOT_ABSORBED,),
    trials=trees.TRIALS,
)
