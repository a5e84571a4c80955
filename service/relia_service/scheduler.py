"""What must happen without a request. Any number of schedulers may run: each step is safe to take twice."""

import time

from relia_service import accounts
from relia_service.jobs import table
from relia_service.lti import handshakes, passback
from relia_service.site import Site

_TIDY_SECONDS = 600


class Scheduler:
    def __init__(self, site: Site) -> None:
        self.site = site
        self._next_tidying = 0.0

    def sweep(self) -> None:
        """Requeue jobs whose lease ran out, and tell the workers of whatever waits."""
        database, broker = self.site.database, self.site.broker
        with database.writing() as session:
            table.retry_expired(session)
            unheard = table.due_for_announcing(session)
            has_grades = session.scalar(passback.due()) is not None
        if has_grades:
            broker.announce_grades()
        for job_id in unheard:
            broker.announce(job_id)
        broker.tidy()
        if time.monotonic() > self._next_tidying:
            with database.writing() as session:
                accounts.forget_expired(session)
                handshakes.forget_expired(session)
            self._next_tidying = time.monotonic() + _TIDY_SECONDS
