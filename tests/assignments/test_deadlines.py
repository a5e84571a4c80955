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
        ({"closes": "2027-04-01", "due": "2027-04-27", "time_zone": "UTC"}, "closes: The assignment would close"),
        ({"feedback": "solution"}, "closes: The solution is shown after closing"),
        ({"penalty": {"points": 1, "percent": 10}}, "penalty.percent: It cannot go with points"),
        ({"penalty": {"points": "10%"}}, "penalty.points: '10%' is not a number of points"),
        ({"penalty": {"points": 1, "per": "week"}}, "penalty.per: Must be one of"),
    ],
)
def test_bad_policies(policy, message):
    with pytest.raises(InputError, match=message):
        read_policy(policy)


@pytest.mark.parametrize(
    ("penalty", "costs"),
    [
        ({"points": 1}, [0, 1, 1, 1, 2, 15]),
        ({"points": 1, "per": "completed-week"}, [0, 0, 0, 0, 1, 14]),
        ({"points": 0.5, "per": "started-day", "cap": 3}, [0, 0.5, 1, 3, 3, 3]),
        ({"percent": "10 %", "per": "completed-day", "cap": 50}, [0, 0, 2, 10, 10, 10]),
        ({"points": 0}, [0] * 6),
    ],
)
def test_what_lateness_costs_out_of_twenty(penalty, costs):
    policy = read_policy(write_policy(read_policy({"due": "2027-01-01", "time_zone": "UTC", "penalty": penalty})))
    times = ["01-01T23:59:59", "01-02T00:00", "01-03T00:00", "01-08T23:59:59", "01-09T00:00", "04-15T12:00"]
    assert [policy.penalty.charge(policy.days_late(read_instant(f"2027-{at}Z")), 20) for at in times] == costs


def test_grace_forgives_its_minutes_and_moves_nothing_else():
    assert weeks_late("2027-01-15T23:59", "2027-01-16T00:09:59+01:00", grace_minutes=10) == 0
    assert weeks_late("2027-01-15T23:59", "2027-01-16T00:10:00+01:00", grace_minutes=10) == 1
    assert weeks_late("2027-01-15T23:59", "2027-01-23T00:00:00+01:00", grace_minutes=10) == 2


def test_closing_waits_for_the_grace_period_and_follows_an_extension():
    policy = read_policy({"due": "2027-01-15", "closes": "2027-01-15", "grace_minutes": 10, "time_zone": "UTC"})
    assert policy.closed_from() == read_instant("2027-01-16T00:10Z")
    assert policy.extended(2).closed_from() == read_instant("2027-01-18T00:10Z")
