import pytest

from relia_service import accounts
from relia_service.jobs import table
from relia_service.storage.models import Job


@pytest.fixture
def do(site):
    def in_a_transaction(function, *arguments, **options):
        with site.database.writing() as session:
            return function(session, *arguments, **options)

    return in_a_transaction


@pytest.fixture
def job_id(do):
    return do(table.create, do(accounts.create_user, "lab", "lab"), "rbd", "reliability", b"{}").id


def state(do, job_id):
    job = do(lambda session: session.get(Job, job_id))
    return job.status, job.attempts, job.result


def test_a_repeated_message_finds_nothing_to_do(do, job_id):
    assert do(table.claim, job_id, "first", 60).request == b"{}"
    do(table.retry_expired)
    assert do(table.claim, job_id, "second", 60) is None


def test_a_worker_that_lost_its_lease_cannot_write(do, job_id):
    stale = do(table.claim, job_id, "first", -1)
    do(table.retry_expired)
    assert job_id in do(table.due_for_announcing)
    assert job_id not in do(table.due_for_announcing)
    fresh = do(table.claim, job_id, "second", 60)
    assert not do(table.renew, stale, 0.5, 60)
    do(table.succeed, stale, {"by": "first"})
    do(table.succeed, fresh, {"by": "second"})
    assert state(do, job_id) == ("succeeded", 2, {"by": "second"})


def test_being_stopped_costs_no_attempt(do, job_id):
    for _ in range(table.MAX_ATTEMPTS + 1):
        do(table.claim, job_id, "stopped", 60)
        do(table.take_back, "stopped", was_stopped=True)
    assert state(do, job_id) == ("queued", 0, None)
