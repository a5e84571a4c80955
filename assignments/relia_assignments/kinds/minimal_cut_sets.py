"""A fault tree's minimal cut sets."""

from relia_assignments.contract import Exercise, Task
from relia_assignments.draw import Draw
from relia_assignments.mistakes import NOT_ABSORBED, SWAPPED_GATES
from relia_assignments.models import trees
from relia_assignments.models.diagrams import about_system
from relia_assignments.models.equipment import SYSTEMS
from relia_assignments.parts.cut_sets import CutSets
from relia_assignments.texts import _


def generate(draw: Draw, options: trees.Options) -> trees.Problem:
    if options.tree:
        return trees.Problem(options.tree)
    return trees.Problem(trees.named_tree(trees.reducible_tree(draw, options)), draw.choice(list(SYSTEMS)))


def pose(problem: trees.Problem) -> Task:
    sets = CutSets(prompt=_("The minimal cut sets, in the form {P1}, {P2, P3}"), tree=problem.tree.formula)
    story = _(
        "List the minimal cut sets of its fault tree. Each right set earns its share of the points, "
        "and each other set that you list costs as much."
    )
    return Task(
        story=about_system(problem.system, story),
        facts=[problem.equations()],
        parts={"cut_sets": sets},
        solution=lambda: [*trees.reduction_steps(problem.tree.definitions), _("By order: {sets}", sets=sets.key())],
        figure=problem.figure,
    )


exercise = Exercise[trees.Problem](
    title=_("Minimal cut sets"),
    summary=_("List a fault tree's minimal cut sets"),
    options=trees.ShapeOptions,
    problem=trees.ProblemSchema,
    generate=generate,
    pose=pose,
    mistakes=(NOT_ABSORBED, SWAPPED_GATES),
    trials=trees.TRIALS,
)
