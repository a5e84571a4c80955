"""The block diagram of a fault tree."""

from relia.boolean.formula import dual
from relia_assignments.contract import Exercise, Task
from relia_assignments.draw import Draw
from relia_assignments.mistakes import SWAPPED_GROUPS, VOTE_KEPT
from relia_assignments.models import trees
from relia_assignments.models.diagrams import about_system, diagram_fact
from relia_assignments.models.equipment import SYSTEMS
from relia_assignments.parts.logic import BlockDiagram
from relia_assignments.texts import _


def generate(draw: Draw, options: trees.Options) -> trees.Problem:
    if options.tree:
        return trees.Problem(options.tree)
    shape = options.shape(draw, level="basic" if options.level == "basic" else "k-out-of-n")
    assert shape, "without repeated events every shape will do"
    return trees.Problem(trees.named_tree(shape), draw.choice(list(SYSTEMS)))


def pose(problem: trees.Problem) -> Task:
    diagram = dual(problem.tree.formula)
    story = _(
        "Each event of its fault tree is the failure of one block. Give the block diagram, naming each block after "
        "its event, in the form series(P1, parallel(P2, P3)); atleast(2, P1, P2, P3) works while two of the three do."
    )
    rule = _(
        "OR becomes series, and AND becomes parallel. A gate that needs k of n events becomes n − k + 1 of n blocks."
    )
    return Task(
        story=about_system(problem.system, story),
        facts=[problem.equations()],
        parts={"diagram": BlockDiagram(prompt=_("The block diagram"), diagram=diagram)},
        solution=lambda: [rule, diagram_fact(diagram)],
        figure=problem.figure,
    )


exercise = Exercise[trees.Problem](
    title=_("From tree to diagram"),
    summary=_("Turn a fault tree into its block diagram"),
    options=trees.ShapeOptions,
    problem=trees.ProblemSchema,
    generate=generate,
    pose=pose,
    mistakes=(SWAPPED_GROUPS, VOTE_KEPT),
    trials=trees.TRIALS,
)
