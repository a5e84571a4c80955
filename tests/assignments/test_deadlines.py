from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relia import InputError
from relia_assignments.deadlines import read_instant, read_policy, write_policy


def weeks_late(due, at, zone="Europe/Belgrade", **more):
    return read_policy({"due": due, "time_zone": zone, **more}).weeks_late(read_instant(at))


@pytest.mark.parametrize(
    ("at", "weeks"),
    [
        ("2027-01-01T00:00:00Z", 0),
        ("2027-01-15T23:59:59.999999+01:00", 0),
        ("2027-01-16T00:00:00+01:00", 1),
        ("2027-01-22T23:59:59+01:00", 1),
        ("2027-01-22T23:00:00Z", 2),
    ],
)
def test_a_deadline_lasts_to_the_end_of_its_minute_and_weeks_count_once_started(at, weeks):
    assert weeks_late("2027-01-15T23:59", at) == weeks


def test_weeks_and_extensions_follow_the_wall_clock():
    # Clocks go forward on 28 March 2027 and back on 31 October.
    assert weeks_late("2027-03-25T23:59", "2027-04-01T23:59:59+02:00") == 1
    assert weeks_late("2027-03-25T23:59", "2027-04-02T00:00:00+02:00") == 2
    assert weeks_late("2027-10-28T23:59", "2027-11-04T23:59:59+01:00", extension_days=7) == 0
    assert weeks_late("2027-10-28T23:59", "2027-11-05T00:00:00+01:00", extension_days=7) == 1


def test_a_repeated_or_skipped_time_is_read_in_the_students_favour():
    assert weeks_late("2027-10-31T02:30", "2027-10-31T02:30:59+01:00") == 0
    assert weeks_late("2027-10-31T02:30", "2027-10-31T02:31:00+01:00") == 1
    assert weeks_late("2027-03-28T02:30", "2027-03-28T03:30:59+02:00") == 0


@given(
    st.dates(datetime(2020, 1, 1, tzinfo=UTC).date(), datetime(2030, 1, 1, tzinfo=UTC).date()),
    st.sampled_from(["Europe/Sarajevo", "America/New_York", "Australia/Lord_Howe", "UTC"]),
    st.integers(-2, 60),
    st.integers(-7200, 7200),
)
def test_lateness_agrees_with_counting_calendar_days(day, zone, weeks, seconds):
    midnight = datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(zone)) + timedelta(days=1 + 7 * weeks)
    at = midnight.astimezone(UTC) + timedelta(seconds=seconds)
    days_late = (at.astimezone(ZoneInfo(zone)).date() - day).days
    assert weeks_late(f"{day}T23:59", at.isoformat(), zone) == max(0, -(-days_late // 7))


@pytest.mark.parametrize("due", ["2027-04-27", "2027-04-27 23:59", "2027-04-27T23:59:30", "2027-04-27T21:59Z"])
def test_forms_of_one_deadline(due):
    written = write_policy(read_policy({"due": due, "time_zone": "europe/sarajevo"}))
    assert (written["due"], written["time_zone"]) == ("2027-04-27T23:59", "Europe/Sarajevo")
    assert write_policy(read_policy(written)) == written


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"due": "2027-04-27T23:59"}, "needs a time zone"),
        ({"due": "27.4.2027", "time_zone": "UTC"}, "due: '27.4.2027' is not a date"),
        ({"due": "9999-12-31T23:59", "time_zone": "UTC"}, "between 1970 and 2199"),
        ({"time_zone": "Europe/Sarajvo"}, "Did you mean 'Europe/Sarajevo'"),
        ({"time_zone": "../../etc/passwd"}, "not a time zone"),
        ({"attempts": 0}, "from 1 to 100"),
        ({"opens": "2027-05-01", "due": "2027-04-27", "time_zone": "UTC"}, "due before it opens"),
    ],
)
def test_bad_policies(policy, message):
    with pytest.raises(InputError, match=message):
        read_policy(policy)
