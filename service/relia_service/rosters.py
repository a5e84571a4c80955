"""Students from a file: Moodle's and Canvas's exports, or any ordinary table."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from relia.errors import InputError, quoted
from relia.names import plain_words
from relia.tables.source import Source
from relia.tables.table import Table, read_table, roles_by_header
from relia_assignments.contract import Json
from relia_service import courses
from relia_service.storage.models import Course, Student
from relia_service.texts import _

MAX_BYTES = 4 * 2**20
_HEADERS = roles_by_header(
    {
        "name": "name, student, full name, student name, ime i prezime, prezime i ime, ime prezime, prezime ime",
        "first_name": "first name, firstname, given name, ime",
        "last_name": "last name, lastname, surname, family name, prezime",
        "external_id": "id number, idnumber, sis user id, student id, student number, external id, user id, index, "
        "index number, indeks, broj indeksa, br indeksa, id broj, maticni broj",
        "plain_id": "id",
        "email": "email, e mail, email address, e mail address, mail, imejl, e posta, "
        "adresa e poste, adresa elektronske poste",
        "username": "username, user name, sis login id, login, korisnicko ime",
        "section": "section, groups, group, grupa, grupe",
        "role": "role, role1, roles, uloga",
        "status": "status",
    }
)
ROLES = sorted(set(_HEADERS.values()))
_ACCEPTED = _("a table with headers such as Name, or First name and Last name, and Index number or Email.")
_IDS = ("external_id", "canvas_id", "email", "username")
_GONE = ("deleted", "inactive", "completed", "suspended")
_SPREADSHEET_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2} 00:00:00|[0-9.,]+E\+[0-9]+")


@dataclass(frozen=True)
class Entry:
    row: int
    name: str
    # external_id, and the details that the LMSs' gradebooks match by.
    known: dict[str, str]


@dataclass(frozen=True)
class Step:
    entry: Entry
    action: str  # add, update or keep
    student: Student | None


def read_roster(source: Source) -> tuple[list[Entry], Json]:
    """The students, and how the file was read."""
    table = read_table(
        replace(source, is_text=True), lambda words: (_HEADERS[words], 1) if words in _HEADERS else None, _ACCEPTED
    )
    if not table.by_role.keys() & {"name", "first_name", "last_name", "external_id"}:
        raise InputError(_("No column holds the students' names."), accepted=_ACCEPTED)
    if len(table.row_numbers) > courses.MAX_STUDENTS:
        raise InputError("The table is too long.", accepted=f"up to {courses.MAX_STUDENTS:,} students.")
    entries = list(_entries(table))
    skipped = sorted({*table.row_numbers} - {each.row for each in entries})
    return entries, table.describe() | {"skipped_rows": skipped}


def plan(session: Session, course: Course, entries: list[Entry]) -> list[Step]:
    """A row is a known student if one of their ids is the same, or else if the name is and no id differs."""
    index: dict[tuple[str, str], list[Student]] = defaultdict(list)
    for enrolled in courses.roster(session, course, with_departed=True):
        for key in _keys(enrolled.user.name, _known(enrolled)):
            index[key].append(enrolled)
    steps = []
    rows: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        keys = _keys(entry.name, entry.known)
        by_id = [student for key in keys[:-1] for student in index[key]]
        by_name = [
            each for each in index[keys[-1]] if not any(name in _known(each) and name in entry.known for name in _IDS)
        ]
        if len({*by_id}) > 1 or (not by_id and by_name[1:]):
            raise InputError(_("Row {row} fits more than one student of this course.", row=entry.row))
        student = next(iter(by_id or by_name), None)
        for key in [*(keys[:-1] or keys), *([("student", student.id)] if student else [])]:
            if rows.setdefault(key, entry).row != entry.row and replace(rows[key], row=entry.row) != entry:
                raise InputError(
                    _("Rows {one} and {other} are the same student, but differ.", one=rows[key].row, other=entry.row)
                )
        if rows[keys[0]].row == entry.row:
            is_same = student and student.user.name == entry.name and entry.known.items() <= _known(student).items()
            steps.append(Step(entry, "keep" if is_same else "update" if student else "add", student))
    return steps


def carry_out(session: Session, course: Course, entries: list[Entry]) -> list[tuple[Step, Student, str | None]]:
    """Each step, with its student and, for a new one, their token."""
    courses.lock(session, course)
    steps = plan(session, course, entries)
    courses.check_room(session, course, sum(step.action == "add" for step in steps))
    done = []
    for step in steps:
        student, token = (step.student, None) if step.student else courses.add_student(session, course, step.entry.name)
        known = _known(student) | step.entry.known
        student.user.name, student.external_id, student.details = step.entry.name, known.pop("external_id", None), known
        done.append((step, student, token))
    return done


def _entries(table: Table) -> Iterator[Entry]:
    is_canvas = {"plain_id", "section", "username"} <= table.by_role.keys()
    for index, row in enumerate(table.row_numbers):
        cells = {role: _cell(table, role, index) for role in table.by_role}
        if plain := cells.pop("plain_id", ""):
            cells.setdefault("canvas_id" if is_canvas else "external_id", plain)
        name = cells.pop("name", "")
        if is_canvas and "," in name:
            cells["last_name"], cells["first_name"] = map(str.strip, name.split(",", 1))
        name = " ".join(filter(None, (cells.get("first_name") or name, cells.get("last_name"))))
        name = name or cells.get("external_id", "")
        role, status = plain_words(cells.pop("role", "")), plain_words(cells.pop("status", ""))
        is_student = (not role or "student" in role or role == "learner") and status not in _GONE
        # Canvas puts rows about the columns first, and its test student last.
        is_canvas_own = is_canvas and (not plain or name == "Test Student")
        if name and is_student and not is_canvas_own:
            yield Entry(row, name, {key: text for key, text in cells.items() if text})


def _cell(table: Table, role: str, index: int) -> str:
    """Empty if it has no letter or digit, such as Moodle's dash."""
    column = table.by_role[role]
    text = " ".join(str(column.cells[index]).removeprefix("'").split())
    if _SPREADSHEET_DATE.fullmatch(text) or len(text) > 200:
        cause = _("{value} is too long, or a spreadsheet has made a date or a number of it.", value=quoted(text))
        raise table.refusal(column, index, cause, "cells formatted as text.")
    if re.search("[\x00-\x1f\x7f-\x9f]", text):
        raise table.refusal(column, index, _("{value} holds a control character.", value=quoted(text)), "plain text.")
    return text if any(map(str.isalnum, text)) else ""


def _known(student: Student) -> dict[str, str]:
    return (student.details or {}) | ({"external_id": student.external_id} if student.external_id else {})


def _keys(name: str, known: dict[str, str]) -> list[tuple[str, str]]:
    """The ids, and last the name."""
    return [*((each, known[each].casefold()) for each in _IDS if each in known), ("name", plain_words(name))]
