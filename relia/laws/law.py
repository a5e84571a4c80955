"""A lifetime law. Everything derives from its cumulative hazard, which stays finite where R underflows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from relia.boolean.chance import Chance
from relia.quadrature import LARGEST, Floats, integrate_from_zero, quiet

# Cumulative hazards from the first sign of failure to where R underflows.
_STAGES = np.array([1e-30, 1e-12, 1e-4, 0.05, 0.7, 4, 36, 700])
_SECTIONS = 16


class Law(ABC):
    """Methods take and give arrays of any shape. Subclasses write `_cumulative_hazard` and `_hazard`."""

    @abstractmethod
    def _cumulative_hazard(self, times: Floats) -> Floats: ...

    @abstractmethod
    def _hazard(self, times: Floats) -> Floats: ...

    @property
    def corners(self) -> Iterable[float]:
        """Where the hazard jumps or bends."""
        return ()

    @property
    def final_hazard(self) -> float:
        """The hazard's limit in very old age."""
        return float(self.hazard(LARGEST))

    @quiet
    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        return self._cumulative_hazard(np.asarray(times, float))

    @quiet
    def hazard(self, times: ArrayLike) -> Floats:
        return self._hazard(np.asarray(times, float))

    @quiet
    def chance(self, times: ArrayLike) -> Chance:
        """Of working and of having failed."""
        worn = self.cumulative_hazard(times)
        return Chance(np.exp(-worn), -np.expm1(-worn))

    def reliability(self, times: ArrayLike) -> Floats:
        reliability: Floats = self.chance(times).p
        return reliability

    def unreliability(self, times: ArrayLike) -> Floats:
        unreliability: Floats = self.chance(times).q
        return unreliability

    @quiet
    def log_density(self, times: ArrayLike) -> Floats:
        worn = self.cumulative_hazard(times)
        return np.where(np.isinf(worn), -np.inf, np.log(self.hazard(times)) - worn)

    @quiet
    def density(self, times: ArrayLike) -> Floats:
        return np.exp(self.log_density(times))

    @quiet
    def time_at(self, cumulative_hazards: ArrayLike) -> Floats:
        """The first time at which the cumulative hazard reaches each value; infinite if it never does."""
        return self._time_at(np.asarray(cumulative_hazards, float))

    @quiet
    def quantile(self, probabilities: ArrayLike) -> Floats:
        return self.time_at(-np.log1p(-np.asarray(probabilities, float)))

    @cached_property
    def landmarks(self) -> Floats:
        """Times that span the law's life, at which integrals are cut."""
        return within_range([*self.time_at(_STAGES), *self.corners])

    @cached_property
    def mean(self) -> float:
        """Counts any share of the law that lies below zero."""
        return self.mttf - self._area(lambda back: self.unreliability(-back), -self.landmarks)

    @cached_property
    def mttf(self) -> float:
        """The integral of R from 0 on: what would have failed before 0 counts as failing at 0."""
        return np.inf if self.reliability(LARGEST) > 0 else self._area(self.reliability, self.landmarks)

    @cached_property
    def variance(self) -> float:
        """Taken about the mean, so that a narrow law loses no digits."""
        mean = self.mean
        if np.isinf(mean):
            return np.inf
        above = self._area(lambda far: far * self.reliability(mean + far), self.landmarks - mean)
        below = self._area(lambda far: far * self.unreliability(mean - far), mean - self.landmarks)
        return 2 * (above + below)

    @quiet
    def further_hazard(self, ages: ArrayLike, durations: ArrayLike) -> Floats:
        """The hazard that accumulates over each duration after its age."""
        ages, durations = np.broadcast_arrays(np.asarray(ages, float), np.asarray(durations, float))
        before = self.cumulative_hazard(ages)
        added = np.array(self.cumulative_hazard(ages + durations) - before)
        # In an old survivor, the difference would have lost its digits.
        is_slight = (added < 1e-4 * before) & np.isfinite(before)
        if is_slight.any():
            starts = ages[is_slight]
            corners = np.array(list(self.corners)) - starts[:, None]
            added[is_slight] = integrate_from_zero(
                lambda since, which: self.hazard(starts[which] + since), durations[is_slight], corners
            )
        return added

    @quiet
    def mean_residual_life(self, age: float) -> float:
        if self.reliability(LARGEST) > 0:
            return np.inf
        ahead = np.append(self.landmarks, self.time_at(self.cumulative_hazard(age) + _STAGES[2:])) - age
        # So old that the rest of its life is lost in the age's last digit, the hazard is as good as constant.
        marks = np.append(ahead, _STAGES[2:] / self.hazard(age))
        return self._area(lambda more: np.exp(-self.further_hazard(age, more)), marks[np.isfinite(marks)])

    def _time_at(self, cumulative_hazards: Floats) -> Floats:
        """Search among the floats themselves, whose bit patterns are in order, so that no scale is assumed."""
        wanted = cumulative_hazards.reshape(-1, 1)
        sign = np.where(self.cumulative_hazard(0.0) >= wanted, -1.0, 1.0)
        near = np.zeros(wanted.shape, np.int64)
        top = step = int(np.float64(LARGEST).view(np.int64))
        while step > 1:
            step = -(-step // _SECTIONS)
            tried = np.minimum(near + step * np.arange(1, _SECTIONS), top)
            is_reached = self.cumulative_hazard(sign * tried.view(np.float64)) >= wanted
            near = np.minimum(near + step * (is_reached == (sign < 0)).sum(axis=1, keepdims=True), top)
        found = np.where(near >= top - 1, np.inf, (near + (sign > 0)).view(np.float64))
        return np.reshape(sign * found + 0.0, cumulative_hazards.shape)

    @staticmethod
    def _area(function: Callable[[Floats], Floats], marks: Floats) -> float:
        return float(integrate_from_zero(lambda points, _: function(points), marks.max(initial=0), marks)[0])


def within_range(times: ArrayLike) -> Floats:
    return np.unique(np.clip(np.asarray(times, float), -LARGEST, LARGEST))


def thinned(times: ArrayLike, most: int = 24) -> Floats:
    """Up to `most` of the times, evenly picked, with the first and the last."""
    times = within_range(times)
    return times if len(times) <= most else times[np.linspace(0, len(times) - 1, most).round().astype(int)]
