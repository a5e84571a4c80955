"""Life data: what is known of each unit's life."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from relia.quadrature import Floats

MAX_RECORDS = 2_000_000
MAX_UNITS_IN_A_RECORD = 10**9


@dataclass(frozen=True)
class LifeData:
    """Each record stands for `counts` units. An interval from −∞ is a failure at some time before its upper end."""

    failures: Floats
    failure_counts: Floats
    suspensions: Floats
    suspension_counts: Floats
    lower: Floats
    upper: Floats
    interval_counts: Floats

    @classmethod
    def of(cls, lower: ArrayLike, upper: ArrayLike, counts: ArrayLike) -> "LifeData":
        """From the ends of each life: equal for a failure, ∞ above for a suspension, 0 below if left-censored."""
        lower, upper, counts = np.broadcast_arrays(*(np.asarray(each, float) for each in (lower, upper, counts)))
        exact, running = (counts > 0) & (lower == upper), (counts > 0) & np.isinf(upper)
        between = (counts > 0) & ~exact & ~running
        start = np.where(lower[between] > 0, lower[between], -np.inf)
        return cls(lower[exact], counts[exact], lower[running], counts[running], start, upper[between], counts[between])

    @property
    def counts(self) -> Floats:
        return np.concatenate([self.failure_counts, self.suspension_counts, self.interval_counts])

    @property
    def records(self) -> int:
        return len(self.failures) + len(self.suspensions) + len(self.lower)

    @cached_property
    def failed(self) -> int:
        return int(self.failure_counts.sum() + self.interval_counts.sum())

    @cached_property
    def units(self) -> int:
        return self.failed + int(self.suspension_counts.sum())

    @property
    def is_complete(self) -> bool:
        return self.records == len(self.failures)

    @property
    def last_seen_working(self) -> float:
        return float(max(each.max(initial=-np.inf) for each in (self.failures, self.suspensions, self.lower)))

    @property
    def first_seen_failed(self) -> float:
        return float(min(each.min(initial=np.inf) for each in (self.failures, self.upper)))

    def summary(self) -> dict[str, int]:
        left = int(self.interval_counts[np.isinf(self.lower)].sum())
        return {
            "units": self.units,
            "failures": int(self.failure_counts.sum()),
            "suspensions": self.units - self.failed,
            "left_censored": left,
            "interval_censored": int(self.interval_counts.sum()) - left,
        }

    def mapped(self, function: Callable[[Floats], Floats]) -> "LifeData":
        """On another scale of time. A suspension that lands at −∞ says nothing, and is dropped."""
        suspensions = function(self.suspensions)
        kept = suspensions > -np.inf
        return LifeData(
            function(self.failures),
            self.failure_counts,
            suspensions[kept],
            self.suspension_counts[kept],
            function(self.lower),
            function(self.upper),
            self.interval_counts,
        )

    def recounted(self, counts: Floats) -> "LifeData":
        exact, running, between = np.split(counts, np.cumsum([len(self.failures), len(self.suspensions)]))
        return LifeData(
            self.failures[exact > 0],
            exact[exact > 0],
            self.suspensions[running > 0],
            running[running > 0],
            self.lower[between > 0],
            self.upper[between > 0],
            between[between > 0],
        )
