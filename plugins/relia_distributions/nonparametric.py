"""What life data says with no law assumed."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from relia.errors import InputError, LimitError
from relia.quadrature import Floats, quiet
from relia_distributions.life_data import LifeData

MAX_RANKED = 5_000_000
_TURNBULL_WORK = 200_000_000


@dataclass(frozen=True)
class RiskTable:
    """One row for each time at which something failed. A unit suspended at that time is still at risk."""

    times: Floats
    at_risk: Floats
    failures: Floats

    @classmethod
    def of(cls, data: LifeData) -> "RiskTable":
        times, row = np.unique(data.failures, return_inverse=True)
        failures = np.bincount(row, data.failure_counts, len(times))
        leaving = np.bincount(times.searchsorted(data.suspensions, "right"), data.suspension_counts, len(times) + 1)
        return cls(times, (failures + leaving[1:])[::-1].cumsum()[::-1], np.asarray(failures, float))

    @quiet
    def kaplan_meier(self, confidence: float) -> tuple[Floats, Floats, Floats]:
        """The reliability and its bounds, from Greenwood's variance on the scale of log(−log R)."""
        worn = -np.log1p(-self.failures / self.at_risk).cumsum()
        variance = (self.failures / self.at_risk / (self.at_risk - self.failures)).cumsum()
        low, high = _log_bounds(worn, variance, confidence)
        return np.exp(-worn), np.exp(-high), np.exp(-low)

    def nelson_aalen(self, confidence: float) -> tuple[Floats, Floats, Floats]:
        """The cumulative hazard and its bounds."""
        worn = (self.failures / self.at_risk).cumsum()
        return worn, *_log_bounds(worn, (self.failures / self.at_risk**2).cumsum(), confidence)


def _log_bounds(worn: Floats, variance: Floats, confidence: float) -> tuple[Floats, Floats]:
    factor = np.exp(special.ndtri((1 + confidence) / 2) * np.sqrt(variance) / worn)
    return worn / factor, worn * factor


def median_ranks(data: LifeData) -> tuple[Floats, Floats]:
    """Each failure's time and share failed: Johnson's adjusted rank, in Benard's formula. Ties take a rank each."""
    if data.failed > MAX_RANKED:
        raise InputError(
            f"There are {data.failed:,} failures to rank.", field="method", accepted=f"up to {MAX_RANKED:,}; or mle."
        )
    table = RiskTable.of(data)
    ties = table.failures.astype(int)
    at_risk = np.repeat(table.at_risk + ties.cumsum() - ties, ties) - np.arange(ties.sum())
    ranks = (data.units + 1) * -np.expm1(-np.log1p(1 / at_risk).cumsum())
    return np.repeat(table.times, ties), (ranks - 0.3) / (data.units + 0.4)


def turnbull(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """For any censoring: the intervals in which the estimate drops, and the reliability after each."""
    # Just below a failure's time, so that every life is an interval that is open below and closed above.
    lower = np.concatenate([np.nextafter(data.failures, -np.inf), data.suspensions, data.lower])
    upper = np.concatenate([data.failures, np.full_like(data.suspensions, np.inf), data.upper])
    starts, ends = np.unique(lower), np.unique(upper)
    nearest = starts[starts.searchsorted(ends) - 1]
    is_innermost = nearest >= np.append(-np.inf, ends[:-1])
    starts, ends = nearest[is_innermost], ends[is_innermost]
    size = len(ends)
    spans, place = np.unique(
        starts.searchsorted(lower) * (size + 1) + ends.searchsorted(upper, "right"), return_inverse=True
    )
    first, after = np.divmod(spans, size + 1)
    shares = np.bincount(place, data.counts) / data.units
    masses = np.full(size, 1 / size)
    for _ in range(_TURNBULL_WORK // (len(spans) + 1000)):
        failed = np.append(0, masses.cumsum())
        pull = shares / (failed[after] - failed[first])
        growth = (np.bincount(first, pull, size + 1) - np.bincount(after, pull, size + 1)).cumsum()[:-1]
        # At the maximum no mass could grow, and the log-likelihood for each unit is within this much of it.
        if growth.max() < 1 + 1e-6:
            seen = np.isfinite(ends)
            return np.maximum(starts[seen], 0), ends[seen], np.append(masses[::-1].cumsum()[-2::-1], 0)[seen]
        masses *= growth
    raise LimitError("Turnbull's estimate does not settle for so many different intervals. Round their ends.")


def empirical(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """As `turnbull`, by the quickest method that suits."""
    if len(data.lower):
        return turnbull(data)
    table = RiskTable.of(data)
    return table.times, table.times, table.kaplan_meier(0.5)[0]
