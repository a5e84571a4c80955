"""From answers to points: marking each part, the late penalty, and the attempt that counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from relia.errors import InputError, listed, quoted
from relia.names import did_you_mean
from relia_assignments.contract import Exercise, Json, Part, Problem, Verdict
from relia_assignments.deadlines import PENALTY_PER_WEEK, Policy

# Each part's status, points, max_points, feedback and details, by the part's name.
Marks = dict[str, Json]


@dataclass(frozen=True)
class Score:
    earned: float
    max_points: float
    weeks_late: int

    @property
    def penalty(self) -> float:
        return self.weeks_late * PENALTY_PER_WEEK

    @property
    def points(self) -> float:
        return max(0, self.earned - self.penalty)

    def as_json(self) -> Json:
        return {name: getattr(self, name) for name in ("points", "max_points", "earned", "penalty", "weeks_late")}


def mark(exercise: Exercise[Problem], problem: Problem, answer: Any, locale: str) -> Marks:
    accepted = f"an object with the parts {listed(exercise.parts)}."
    answer = {} if answer is None else answer
    if not isinstance(answer, Mapping):
        raise InputError(f"{quoted(answer)} is not an answer.", accepted=accepted)
    for name in answer:
        # Passing over a misspelt part would mark the student's work as blank.
        if name not in exercise.parts:
            raise InputError(f"There is no part {quoted(name)}.{did_you_mean(name, exercise.parts)}", accepted=accepted)
    return {name: _mark_part(part, problem, answer.get(name), locale) for name, part in exercise.parts.items()}


def score(marks: Iterable[Marks], policy: Policy, submitted_at: datetime | None) -> Score:
    """One submission's score. However many exercises it holds, lateness is charged once."""
    parts = [part for each in marks for part in each.values()]
    return Score(
        earned=sum(part["points"] for part in parts),
        max_points=sum(part["max_points"] for part in parts),
        weeks_late=policy.weeks_late(submitted_at) if submitted_at else 0,
    )


def counting_attempt(scores: Sequence[Score]) -> int | None:
    """The index of the best attempt after its penalty; of equals, the earliest."""
    return max(range(len(scores)), key=lambda index: scores[index].points, default=None)


def _mark_part(part: Part[Problem], problem: Problem, answer: Any, locale: str) -> Json:
    if _is_blank(answer):
        verdict = Verdict("blank", "Nothing was handed in for this part.")
    else:
        try:
            verdict = part.mark(problem, answer, locale)
        except InputError as error:
            verdict = Verdict("unreadable", str(error))
    return {
        "status": verdict.status,
        "points": part.points if verdict.status == "correct" else 0,
        "max_points": part.points,
        "feedback": verdict.feedback,
        **verdict.details,
    }


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, str):
        return not any(char.isprintable() and not char.isspace() for char in answer)
    return answer is None or answer in ({}, [])
