"""When an assignment opens and is due, and how late a submission is."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from marshmallow import Schema

from relia import schema
from relia.errors import InputError, quoted
from relia.names import did_you_mean
from relia.schema import about

MAX_EXTENSION_DAYS = 3650
MAX_ATTEMPTS = 100
PENALTY_PER_WEEK = 1
_ISO_TIME = re.compile(r"(19[7-9][0-9]|2[01][0-9]{2})-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}.*", re.IGNORECASE)


@dataclass(frozen=True)
class Policy:
    """`opens` and `due` are wall-clock minutes in `time_zone`."""

    time_zone: ZoneInfo | None = None
    opens: datetime | None = None
    due: datetime | None = None
    extension_days: int = 0
    attempts: int = 3

    def extended(self, days: int) -> "Policy":
        return replace(self, extension_days=self.extension_days + days)

    def opening(self) -> datetime | None:
        return min(self._instants(self.opens)) if self.opens else None

    def wall_clock_deadline(self) -> datetime | None:
        return self.due + timedelta(days=self.extension_days) if self.due else None

    def late_from(self, weeks: int = 0) -> datetime | None:
        """The first instant that is more than `weeks` weeks late. A deadline lasts to the end of its minute."""
        deadline = self.wall_clock_deadline()
        if deadline is None:
            return None
        return max(self._instants(deadline + timedelta(weeks=weeks))) + timedelta(minutes=1)

    def weeks_late(self, submitted_at: datetime) -> int:
        """How many weeks have started since the deadline."""
        first = self.late_from()
        if first is None or submitted_at < first:
            return 0
        # Elapsed time is within a clock change of the wall clock's, so this starts at or below the answer.
        weeks = max(1, (submitted_at - first) // timedelta(weeks=1))
        while (limit := self.late_from(weeks)) and submitted_at >= limit:
            weeks += 1
        return weeks

    def _instants(self, wall_clock: datetime) -> list[datetime]:
        """A time that a clock change repeats or skips has two readings; callers take the student's side."""
        return [wall_clock.replace(tzinfo=self.time_zone, fold=fold).astimezone(UTC) for fold in (0, 1)]


def read_time_zone(value: Any) -> ZoneInfo:
    names = _time_zone_names()
    if not isinstance(value, str) or value.strip().lower() not in names:
        raise InputError(
            f"{quoted(value)} is not a time zone.{did_you_mean(str(value), names.values())}",
            accepted="an IANA name such as Europe/Sarajevo.",
        )
    return ZoneInfo(names[value.strip().lower()])


def read_instant(value: Any) -> datetime:
    accepted = "a time with its offset from UTC, such as 2027-04-27T21:59:59Z."
    time = _read_time(value, accepted)
    if time.tzinfo is None:
        raise InputError(f"{quoted(value)} does not say its offset from UTC.", accepted=accepted)
    return time


def _read_time(value: Any, accepted: str) -> datetime:
    if isinstance(value, str) and _ISO_TIME.fullmatch(value.strip()):
        with suppress(ValueError):
            return datetime.fromisoformat(value.strip().upper())
    raise InputError(f"{quoted(value)} is not a date and time between 1970 and 2199.", accepted=accepted)


def _wall_clock_field(description: str, time_of_a_bare_date: str) -> schema.Read:
    def read(value: Any) -> datetime:
        if isinstance(value, str) and re.fullmatch("[0-9-]{10}", value):
            value += f"T{time_of_a_bare_date}"
        return _read_time(value, description).replace(second=0, microsecond=0)

    return schema.Read(
        read,
        lambda time: time.isoformat(timespec="minutes"),
        allow_none=True,
        metadata=about(description, type="string"),
    )


def time_zone_field(**options: Any) -> schema.Read:
    return schema.Read(
        read_time_zone, str, metadata=about("an IANA name such as Europe/Sarajevo.", type="string"), **options
    )


class PolicySchema(Schema):
    time_zone = time_zone_field(allow_none=True)
    opens = _wall_clock_field("a wall-clock time such as 2027-04-20T08:00; a date alone means 00:00.", "00:00")
    due = _wall_clock_field("a wall-clock time such as 2027-04-27T23:59; a date alone means 23:59.", "23:59")
    extension_days = schema.whole_number("days added to the deadline.", 0, MAX_EXTENSION_DAYS)
    attempts = schema.whole_number("how many times a student may hand in.", 1, MAX_ATTEMPTS)


_POLICY = PolicySchema()


def read_policy(value: Any, default_zone: ZoneInfo | None = None) -> Policy:
    given = schema.load(_POLICY, value)
    zone = given["time_zone"] = given.get("time_zone") or default_zone
    for name in ("opens", "due"):
        time = given.get(name)
        if time and zone is None:
            raise InputError(
                f"'{name}' is a wall-clock time, so it needs a time zone.",
                field="time_zone",
                accepted="an IANA name such as Europe/Sarajevo.",
            )
        if time and time.tzinfo:
            given[name] = time.astimezone(zone).replace(tzinfo=None)
    policy = Policy(**given)
    if policy.opens and policy.due and policy.opens > policy.due:
        raise InputError("The assignment would be due before it opens.", field="due", accepted="a time after 'opens'.")
    return policy


def write_policy(policy: Policy) -> dict[str, Any]:
    written: dict[str, Any] = _POLICY.dump(policy)
    return written


@cache
def _time_zone_names() -> dict[str, str]:
    # "localtime" would tie a deadline to whichever machine reads it.
    return {name.lower(): name for name in available_timezones() - {"localtime"}}
