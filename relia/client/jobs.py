"""Following a job to its end."""

import time
from dataclasses import dataclass

from tqdm import tqdm

from relia.client.errors import error_for, own_error
from relia.client.transport import Json, Transport

_FIRST_POLL_SECONDS = 0.05
_LAST_POLL_SECONDS = 1
_BAR = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"


@dataclass(frozen=True)
class Job:
    id: str
    transport: Transport
    shows_progress: bool | None = None  # None: on a terminal

    def state(self) -> Json:
        """Its status, progress, result and error."""
        return dict(self.transport.send("GET", f"jobs/{self.id}", is_repeatable=True)[1])

    def cancel(self) -> None:
        self.transport.send("DELETE", f"jobs/{self.id}", is_repeatable=True)

    def result(self, timeout: float | None = None) -> Json:
        """Waits for it. After `timeout` seconds this raises TimeoutError, and the job goes on."""
        started, pause = time.monotonic(), _FIRST_POLL_SECONDS
        is_hidden = None if self.shows_progress is None else not self.shows_progress
        with tqdm(total=1, bar_format=_BAR, disable=is_hidden, leave=False) as bar:
            while (state := self.state())["status"] in ("queued", "running"):
                if timeout is not None and time.monotonic() - started > timeout:
                    raise TimeoutError(f"The job {self.id} is still {state['status']} after {timeout:g} s.")
                bar.n = state["progress"]
                bar.set_description_str(f"{state['plugin']} {state['operation']}: {state['status']}")
                time.sleep(pause)
                pause = min(1.5 * pause, _LAST_POLL_SECONDS)
        if state["status"] == "succeeded":
            return dict(state["result"])
        raise error_for(state["error"]) if state["error"] else own_error(409, f"The job {self.id} was cancelled.")
