"""The homework: find one block's reliability from the system's, then give the diagram's fault tree."""

from relia_assignments.contract import Exercise, Part
from relia_assignments.kinds.unknown_component.generator import OptionsSchema, generate
from relia_assignments.kinds.unknown_component.problem import Problem, ProblemSchema, solve, state
from relia_assignments.markers import mark_fault_tree, mark_probability

exercise = Exercise[Problem](
    summary="Find a block's reliability from the system's, and give the diagram's fault tree",
    options=OptionsSchema,
    problem=ProblemSchema,
    parts={
        "reliability": Part(
            3,
            "The unknown block's reliability",
            lambda problem, answer, locale: mark_probability(answer, problem.key, problem.tolerance, locale),
        ),
        "fault_tree": Part(
            2,
            "The fault tree, as an equation with + for OR and * for AND",
            lambda problem, answer, locale: mark_fault_tree(answer, problem.diagram),
        ),
    },
    generate=generate,
    state=state,
    solve=solve,
)
