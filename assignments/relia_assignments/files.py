"""Variants as files: for an LMS's own quizzes, for a spreadsheet, or for paper."""

from collections.abc import Sequence
from typing import NamedTuple

from relia.errors import InputError
from relia_assignments import sheets
from relia_assignments.quizzes import moodle, qti, questions
from relia_assignments.sets import ExerciseSet

FORMATS = ("moodle-xml", "qti", "csv", "html")
MAX_EXPORTED = 1000


class File(NamedTuple):
    name: str
    media_type: str
    content: bytes
    # What the format cannot do, for the instructor.
    notes: Sequence[str] = ()


def export(exercise_set: ExerciseSet, seed: str, count: int, format: str, locale: str, with_key: bool = False) -> File:
    if count * len(exercise_set.exercises) > MAX_EXPORTED:
        raise InputError("These are too many problems.", field="count", accepted=f"up to {MAX_EXPORTED:,} in all.")
    title, variants = exercise_set.title, list(exercise_set.variants(seed, count))
    if format == "html":
        return File(
            f"{title}.html", "text/html", sheets.as_pages(title, sheets.numbered(variants), locale, with_key).encode()
        )
    if format == "csv":
        return File(f"{title}.csv", "text/csv", sheets.as_table(sheets.numbered(variants), locale).encode())
    by_exercise = list(zip(*variants, strict=True))
    notes = questions.notes(by_exercise)
    if format == "qti":
        return File(f"{title}.zip", "application/zip", qti.package(title, by_exercise, locale, notes), notes)
    return File(f"{title}.xml", "application/xml", moodle.quiz(title, by_exercise, locale, notes), notes)
