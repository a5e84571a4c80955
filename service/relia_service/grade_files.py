"""A gradebook as a file that Moodle or Canvas imports, or as a workbook."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from relia.names import read_description
from relia.tables.cells import as_text
from relia_assignments.files import File
from relia_service import gradebook, records
from relia_service.storage.models import Assignment, Course, Student

FORMATS = ("moodle", "canvas", "xlsx")
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Canvas passes over a column whose title has the words of one of its own totals.
_CANVAS_TOTALS = re.compile(r"\b(Current|Final|Override) (Score|Points|Grade)\b")


def export(session: Session, course: Course, listed: Sequence[Assignment], format: str) -> File:
    rows, titles = gradebook.table(session, course, listed), [each.title for each in listed]
    name = f"{listed[0].title if len(listed) == 1 else course.name}-{format}"
    # On import an empty cell clears a grade, so someone with none at all is left out.
    graded = [(student, points) for student, points in rows if any(each is not None for each in points)]
    if format == "moodle":
        header = ["First name", "Last name", "ID number", "Email address", "Username", *titles]
        table = [
            [*_names(x), x.external_id, _detail(x, "email"), _detail(x, "username"), *points] for x, points in graded
        ]
        return File(f"{name}.csv", "text/csv", _csv([header, *table]))
    if format == "canvas":
        header = [
            "Student",
            "ID",
            "SIS User ID",
            "SIS Login ID",
            "Section",
            *(_CANVAS_TOTALS.sub(r"\1-\2", x) for x in titles),
        ]
        possible = ["    Points Possible", "", "", "", "", *map(records.max_points, listed)]
        table = [
            [
                ", ".join(filter(None, _names(x)[::-1])),
                _detail(x, "canvas_id"),
                x.external_id,
                _detail(x, "username"),
                _detail(x, "section"),
                *points,
            ]
            for x, points in graded
        ]
        return File(f"{name}.csv", "text/csv", _csv([header, possible, *table]))
    header = ["Name", "ID number", "Email address", *(f"{x.title} ({records.max_points(x)})" for x in listed)]
    table = [[x.user.name, x.external_id, _detail(x, "email"), *points] for x, points in rows]
    return File(f"{name.removesuffix('-xlsx')}.xlsx", _XLSX, _workbook([header, *table]))


def _detail(student: Student, name: str) -> str:
    return str((student.details or {}).get(name, ""))


def _names(student: Student) -> list[str]:
    given = [_detail(student, "first_name"), _detail(student, "last_name")]
    return given if all(given) else list(student.user.name.rpartition(" ")[::2])


def _csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _workbook(rows: list[list[Any]]) -> bytes:
    import openpyxl

    workbook = openpyxl.Workbook()
    sheet = workbook.active
    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            cell = sheet.cell(number, place, read_description(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                # Or a name that begins with = would be a formula.
                cell.data_type, cell.number_format = "s", "@"
    for column in sheet.columns:
        sheet.column_dimensions[column[0].column_letter].width = min(
            40, 2 + max(len(str(x.value or "")) for x in column)
        )
    sheet.freeze_panes = "B2"
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
