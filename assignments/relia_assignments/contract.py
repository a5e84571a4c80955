"""The contract of an exercise kind: generating, stating, solving and marking are separate steps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

from marshmallow import Schema

from relia import schema
from relia.registry import Registry
from relia_assignments.draw import Draw

Problem = TypeVar("Problem")
Status = Literal["correct", "wrong", "blank", "unreadable"]
Json = dict[str, Any]
# What `present` adds to a problem. A problem that comes back with them is read without them.
_PRESENTATION = ("kind", "statement", "parts")


@dataclass(frozen=True)
class Verdict:
    """What a marker finds. The student sees all of it, so it must not give the key away."""

    status: Status
    feedback: str = ""
    details: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Part(Generic[Problem]):
    """One thing to hand in. `mark` gets the problem, the answer (never blank) and the student's locale.

    An InputError from `mark` makes the answer unreadable.
    """

    points: float
    prompt: str
    mark: Callable[[Problem, Any, str], Verdict]


@dataclass(frozen=True)
class Solution:
    key: Json  # an answer that earns full marks
    steps: list[str]


@dataclass(frozen=True, kw_only=True)
class Exercise(Generic[Problem]):
    """What an entry point of the group `relia.exercises` names. The entry point's name is the kind.

    A problem is only what the student sees: `solve` and the markers work from that alone.
    """

    summary: str
    options: type[Schema]
    problem: type[Schema]
    parts: Mapping[str, Part[Problem]]
    generate: Callable[[Draw, Any], Problem]
    state: Callable[[Problem], str]
    solve: Callable[[Problem], Solution]

    def __post_init__(self) -> None:
        # A kind that cannot make one problem fails as it loads, rather than in front of a student.
        problem = self.load_problem(self.present(self.generate(Draw("trial"), self.load_options({}))))
        self.solve(problem)

    @property
    def max_points(self) -> float:
        return sum(part.points for part in self.parts.values())

    def load_options(self, options: Any) -> Any:
        return schema.load(self.options(), options)

    def load_problem(self, problem: Any) -> Problem:
        if isinstance(problem, Mapping):
            problem = {key: value for key, value in problem.items() if key not in _PRESENTATION}
        loaded: Problem = schema.load(self._problem_schema, problem)
        return loaded

    def dump_problem(self, problem: Problem) -> Json:
        dumped: Json = self._problem_schema.dump(problem)
        return dumped

    def present(self, problem: Problem) -> Json:
        """The problem with its statement, and the parts to hand in."""
        return self.dump_problem(problem) | {"statement": self.state(problem), "parts": self.describe_parts()}

    def describe_parts(self) -> Json:
        return {name: {"points": part.points, "prompt": part.prompt} for name, part in self.parts.items()}

    @cached_property
    def _problem_schema(self) -> Schema:
        return self.problem()


exercises: Registry[Exercise[Any]] = Registry("relia.exercises", "exercise kind", Exercise)
