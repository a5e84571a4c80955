"""The states of a job. Each change is one conditional UPDATE, so a repeated or late message does no harm."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, or_, select, update
from sqlalchemy.orm import Session, undefer

from relia.errors import NotFoundError, problem_document, quoted
from relia_service.storage.models import Job, User, new_id, now

MAX_ATTEMPTS = 3
ANNOUNCE_AGAIN_AFTER = timedelta(seconds=30)
_NO_LEASE = {"lease": None, "lease_ends_at": None, "worker": None}


def create(session: Session, owner: User, plugin: str, operation: str, request: bytes) -> Job:
    job = Job(owner_id=owner.id, plugin=plugin, operation=operation, request=request, announced_at=now())
    session.add(job)
    session.flush()
    return job


def find(session: Session, owner: User, job_id: str) -> Job:
    job = session.scalar(select(Job).filter_by(id=job_id, owner_id=owner.id))
    if job is None:
        raise NotFoundError(f"You have no job {quoted(job_id)}.")
    return job


def cancel(session: Session, owner: User, job_id: str) -> Job:
    """A job that has already ended stays as it is. A running one stops at its worker's next heartbeat."""
    own = (Job.id == job_id, Job.owner_id == owner.id, Job.status.in_(("queued", "running")))
    _end(session, *own, status="cancelled")
    return find(session, owner, job_id)


def claim(session: Session, job_id: str, worker: str, lease_seconds: float) -> Job | None:
    """The job with a new lease, unless another worker has it or it is over."""
    lease = {"lease": new_id(), "lease_ends_at": now() + timedelta(seconds=lease_seconds), "worker": worker}
    if not _change(
        session,
        Job.id == job_id,
        Job.status == "queued",
        status="running",
        attempts=Job.attempts + 1,
        **lease,
    ):
        return None
    return session.get(Job, job_id, options=[undefer(Job.request)])


def renew(session: Session, job: Job, progress: float, lease_seconds: float) -> bool:
    """False if the job was cancelled or given to another worker meanwhile."""
    ends = now() + timedelta(seconds=lease_seconds)
    return bool(_change(session, *_held(job), lease_ends_at=ends, progress=progress))


def succeed(session: Session, job: Job, result: dict[str, Any]) -> None:
    _end(session, *_held(job), status="succeeded", progress=1.0, result=result)


def fail(session: Session, job: Job, problem: dict[str, Any]) -> None:
    _end(session, *_held(job), status="failed", error=problem)


def retry(session: Session, job: Job) -> None:
    _requeue(session, *_held(job))


def retry_expired(session: Session) -> None:
    _requeue(session, Job.lease_ends_at < now())


def take_back(session: Session, worker: str, *, was_stopped: bool) -> None:
    """Requeue what a dead worker held. Being stopped on purpose is not the job's fault, and costs no attempt."""
    if was_stopped:
        _change(session, Job.status == "running", Job.worker == worker, attempts=Job.attempts - 1)
    _requeue(session, Job.worker == worker)
    # Messages that it had taken from the broker died with it.
    _change(session, Job.status == "queued", announced_at=None)


def due_for_announcing(session: Session) -> Sequence[str]:
    unheard = or_(Job.announced_at.is_(None), Job.announced_at < now() - ANNOUNCE_AGAIN_AFTER)
    return _change(session, Job.status == "queued", unheard, announced_at=now())


def _held(job: Job) -> tuple[ColumnElement[bool], ...]:
    return Job.id == job.id, Job.status == "running", Job.lease == job.lease


def _requeue(session: Session, *which: ColumnElement[bool]) -> None:
    running = (Job.status == "running", *which)
    problem = problem_document(500, f"The job's worker died each of the {MAX_ATTEMPTS} times that it was tried.")
    _end(session, *running, Job.attempts >= MAX_ATTEMPTS, status="failed", error=problem)
    _change(session, *running, status="queued", progress=0.0, announced_at=None, **_NO_LEASE)


def _end(session: Session, *which: ColumnElement[bool], **values: Any) -> None:
    _change(session, *which, finished_at=now(), request=None, **_NO_LEASE, **values)


def _change(session: Session, *which: ColumnElement[bool], **values: Any) -> Sequence[str]:
    statement = update(Job).where(*which).values(**values).returning(Job.id)
    return session.scalars(statement, execution_options={"synchronize_session": False}).all()
