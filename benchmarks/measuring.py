"""What the benchmarks share."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def timed(work: Callable[[], Any], runs: int = 5, budget: float = 5) -> tuple[float, Any]:
    """The median of up to `runs` times in seconds, fewer once they pass `budget`, and the last result."""
    times: list[float] = []
    while len(times) < runs and sum(times) < budget:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def peak_megabytes() -> float:
    """Of this process so far, on Linux."""
    status = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
