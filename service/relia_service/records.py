"""A student's record in an assignment. The grade is never stored: it follows from the record and the current policy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from relia.errors import NotFoundError
from relia_assignments import grading
from relia_assignments.contract import Json
from relia_assignments.deadlines import Policy, read_policy
from relia_assignments.grading import Marks, Score, as_points
from relia_assignments.items import Item
from relia_service import courses
from relia_service.storage.models import Assignment, Extension, ManualMark, OfAStudent, Override, Student, Submission

Row = TypeVar("Row", bound=OfAStudent)
_OF_A_SCORE = ("earned", "penalty", "weeks_late", "days_late")


@dataclass(frozen=True)
class Record:
    student: Student
    policy: Policy  # with the student's extension
    max_points: float
    submissions: Sequence[Submission]
    manual_marks: Sequence[ManualMark]
    override: Override | None
    # Automatic marks in place of the stored ones, by submission, as in the preview of a regrade.
    remarked: Mapping[str, list[Marks]] = field(default_factory=dict)

    @cached_property
    def marks(self) -> list[list[Marks]]:
        """For each attempt and exercise, with the instructor's marks in place of the automatic ones."""
        manual = {(each.position, each.part, each.answer): each for each in self.manual_marks}
        automatic = [self.remarked.get(each.id, each.marks) for each in self.submissions]
        if not manual:
            return automatic
        return [
            [
                {
                    name: _by_hand(part, manual.get((position, name, part.get("read_as", ""))))
                    for name, part in parts.items()
                }
                for position, parts in enumerate(attempt)
            ]
            for attempt in automatic
        ]

    @cached_property
    def scores(self) -> list[Score]:
        pairs = zip(self.marks, self.submissions, strict=True)
        return [grading.score(marks, self.policy, submission.created_at) for marks, submission in pairs]

    @property
    def counting(self) -> int | None:
        return grading.counting_attempt(self.scores)

    @property
    def points(self) -> float | None:
        if self.override:
            return as_points(self.override.points)
        return None if self.counting is None else self.scores[self.counting].points

    @property
    def attempts_left(self) -> int:
        return max(0, self.policy.attempts - len(self.submissions))

    def penalty_at(self, time: datetime) -> float:
        """What lateness would cost a submission at this time."""
        return as_points(self.policy.penalty.charge(self.policy.days_late(time), self.max_points))

    def pending(self) -> Iterator[tuple[Submission, int, str, Json]]:
        """Each answer that waits for the instructor, once, from the latest attempt back."""
        listed = set()
        for submission, attempt in reversed(list(zip(self.submissions, self.marks, strict=True))):
            for position, parts in enumerate(attempt):
                for name, part in parts.items():
                    if part["status"] == "pending" and (position, name, part["read_as"]) not in listed:
                        listed.add((position, name, part["read_as"]))
                        yield submission, position, name, part

    def grade(self) -> Json:
        best = self.counting
        counting = None if best is None else self.submissions[best]
        return {
            "points": self.points,
            "max_points": self.max_points,
            **{name: None if best is None else getattr(self.scores[best], name) for name in _OF_A_SCORE},
            "counting_attempt": counting and counting.attempt,
            "submitted_at": counting and counting.created_at,
            "attempts_used": len(self.submissions),
            "extension_days": self.policy.extension_days,
            "pending": sum(1 for _ in self.pending()),
            "override_reason": self.override and self.override.reason,
        }


def items(assignment: Assignment) -> list[Item]:
    return [Item(**each) for each in assignment.exercises]


def max_points(assignment: Assignment) -> float:
    return as_points(sum(item.max_points for item in items(assignment)))


def of_student(session: Session, assignment: Assignment, student: Student) -> Record:
    return _read(session, assignment, [student], student)[0]


def of_class(session: Session, assignment: Assignment) -> list[Record]:
    return _read(session, assignment, courses.roster(session, assignment.course), None)


def rows_by_student(
    session: Session, table: type[Row], assignment: Assignment, student: Student | None = None
) -> dict[str, list[Row]]:
    wanted = select(table).filter_by(assignment_id=assignment.id, **({"student_id": student.id} if student else {}))
    found = defaultdict(list)
    for row in session.scalars(wanted):
        found[row.student_id].append(row)
    return found


def lock(session: Session, assignment: Assignment, student: Student | None = None) -> Assignment:
    """Make other writers of this student's record wait, or of everyone's, and give the assignment as it now stands.

    On SQLite all writers wait as it is.
    """
    how = {"read": student is not None, "of": Assignment}
    current = session.get(Assignment, assignment.id, populate_existing=True, with_for_update=how)
    if current is None:
        raise NotFoundError("This assignment has just been deleted.")
    if student:
        session.execute(select(Student.id).where(Student.id == student.id).with_for_update(key_share=True))
    return current


def _read(session: Session, assignment: Assignment, students: Sequence[Student], only: Student | None) -> list[Record]:
    policy, full_marks = read_policy(assignment.policy), max_points(assignment)
    extensions = rows_by_student(session, Extension, assignment, only)
    submissions = rows_by_student(session, Submission, assignment, only)
    manual_marks = rows_by_student(session, ManualMark, assignment, only)
    overrides = rows_by_student(session, Override, assignment, only)
    return [
        Record(
            student,
            policy.extended(sum(each.days for each in extensions[student.id])),
            full_marks,
            sorted(submissions[student.id], key=lambda each: each.attempt),
            manual_marks[student.id],
            next(iter(overrides[student.id]), None),
        )
        for student in students
    ]


def _by_hand(part: Json, mark: ManualMark | None) -> Json:
    if mark is None:
        return part
    kept = {name: part[name] for name in ("max_points", "read_as", "signature") if name in part}
    points = as_points(mark.credit * part["max_points"])
    return kept | {"status": grading.status_of(mark.credit), "points": points, "feedback": "", "comment": mark.reason}
