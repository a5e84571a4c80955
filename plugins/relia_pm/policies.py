"""Maintenance policies, each with its cost per unit of time, and the interval that makes it least."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from relia.laws.law import Law, within_range
from relia.laws.renewal import Renewal
from relia.quadrature import Floats, integrate, integrate_from_zero, quiet


@dataclass(frozen=True)
class Policy(ABC):
    law: Law
    preventive: float
    failure: float

    @abstractmethod
    def cost_rate(self, intervals: Floats) -> Floats: ...

    @abstractmethod
    def trend(self, intervals: Floats) -> Floats:
        """Has the sign of the cost rate's slope. Its root is far sharper than the flat minimum itself."""

    @property
    def without_maintenance(self) -> float:
        return self.failure / self.law.mttf

    # A smaller saving is within the error of the cost rate.
    least_saving = 1e-9

    @cached_property
    def trials(self) -> Floats:
        """Intervals close enough together that no minimum hides between two."""
        law = self.law
        stages = law.time_at(np.geomspace(1e-6, 40, 60))
        corners = np.outer(list(law.corners), [1 - 1e-9, 1 + 1e-9]).ravel()
        parts = [*stages, *law.landmarks, *corners]
        times = within_range([time for time in parts if 0 < time < 1e300] or [1.0])
        ratio = min(self.preventive / self.failure, 1)
        return within_range([*times, *np.geomspace(max(times[0] * ratio * 1e-6, 1e-300), times[-1], 60)])

    @quiet
    def minima(self) -> list[tuple[float, float]]:
        """Each local minimum's cost rate and interval, the least first."""
        trials = self.trials
        is_falling = self.trend(trials) < 0
        intervals = [
            optimize.brentq(self._bounded_trend, trials[place], trials[place + 1], xtol=1e-300, rtol=1e-13, maxiter=500)
            for place in np.flatnonzero(is_falling[:-1] & ~is_falling[1:])
            if self._bounded_trend(trials[place]) < 0 <= self._bounded_trend(trials[place + 1])
        ]
        return sorted(zip(self.cost_rate(np.array(intervals)).tolist(), intervals, strict=True)) if intervals else []

    def _bounded_trend(self, interval: float) -> float:
        return float(np.clip(np.nan_to_num(self.trend(np.array([interval]))[0], nan=np.inf), -1e100, 1e100))


class MinimalRepair(Policy):
    """A repair leaves the hazard as it was, and maintenance makes the element new."""

    def cost_rate(self, intervals: Floats) -> Floats:
        return (self.preventive + self.failure * self.law.cumulative_hazard(intervals)) / intervals

    def trend(self, intervals: Floats) -> Floats:
        worn = self.law.cumulative_hazard(intervals)
        rise = intervals * self.law.hazard(intervals) - worn
        # What is left of a constant hazard after this subtraction is rounding.
        return np.where(np.abs(rise) < 1e-12 * worn, 0, rise) - self.preventive / self.failure

    @property
    def without_maintenance(self) -> float:
        return self.failure * self.law.final_hazard

    @cached_property
    def trials(self) -> Floats:
        """Repaired again and again, an element can be worth keeping far beyond its first life."""
        usual = super().trials
        return within_range([*usual, *np.geomspace(usual[-1], min(float(usual[-1]) * 1e100, 1e300), 200)])


class AgeReplacement(Policy):
    """Replaced at failure or at a set age, whichever comes first."""

    def cost_rate(self, intervals: Floats) -> Floats:
        works, failed = self.law.chance(intervals)
        return np.asarray((self.preventive * works + self.failure * failed) / self.up_time(intervals))

    def trend(self, intervals: Floats) -> Floats:
        excess = self.law.hazard(intervals) * self.up_time(intervals) - self.law.unreliability(intervals)
        return (self.failure - self.preventive) * excess - self.preventive

    def up_time(self, intervals: Floats) -> Floats:
        """The integral of R up to each interval, on from the trial before it."""
        before = np.maximum(self.trials.searchsorted(intervals, "right") - 1, 0)
        return np.asarray(self._up_times[before] + self._between(self.trials[before], intervals))

    @cached_property
    def _up_times(self) -> Floats:
        first = integrate_from_zero(lambda times, _: self.law.reliability(times), self.trials[0], [])
        return np.cumsum([*first, *self._between(self.trials[:-1], self.trials[1:])])

    def _between(self, starts: Floats, ends: Floats) -> Floats:
        return integrate(lambda times, _: self.law.reliability(times), np.column_stack([starts, ends]), noise=1e-6)


class BlockReplacement(Policy):
    """Replaced at fixed times whatever its age, and at each failure between."""

    least_saving = 1e-5

    def cost_rate(self, intervals: Floats) -> Floats:
        return (self.preventive + self.failure * self.renewal.totals(intervals)[1]) / intervals

    def trend(self, intervals: Floats) -> Floats:
        rate, count = self.renewal.totals(intervals)
        return intervals * rate - count - self.preventive / self.failure

    @cached_property
    def renewal(self) -> Renewal:
        return Renewal(self.law)

    @cached_property
    def trials(self) -> Floats:
        """After a few lives the failure rate has settled, and with it the cost."""
        usual, end = super().trials, 4 * self.law.mttf
        return within_range([*usual[(usual < end) & (usual > 1e-12 * end)], *np.linspace(end / 100, end, 100)])
