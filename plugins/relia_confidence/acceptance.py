"""The chance that a test accepts, and that it rejects. Each is computed directly, so a tiny risk keeps its digits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from relia.boolean.chance import Chance
from relia.quadrature import quiet

# So that a risk which is met exactly is not lost to rounding.
SLACK = 1 + 1e-12


@quiet
def by_failures(duration: Any, accept: Any, mtbf: Any) -> Chance:
    """At most `accept` failures in the total time `duration`, at a constant failure rate."""
    return Chance(special.gammaincc(accept + 1, duration / mtbf), special.gammainc(accept + 1, duration / mtbf))


def by_defectives(sample_size: Any, accept: Any, fraction: Any, lot_size: int | None = None) -> Chance:
    """At most `accept` defectives in a sample, from an endless lot or from one of `lot_size`."""
    from scipy import stats  # slow to import

    if lot_size is None:
        return Chance(stats.binom.cdf(accept, sample_size, fraction), stats.binom.sf(accept, sample_size, fraction))
    lot = lot_size, np.round(fraction * lot_size), sample_size
    return Chance(stats.hypergeom.cdf(accept, *lot), stats.hypergeom.sf(accept, *lot))


@dataclass(frozen=True)
class MeanTest:
    """`side` is 1 where a good lot's mean is at most the limit, and −1 where it is at least the limit."""

    limit: float
    sd: float
    n: int
    producer_risk: float
    side: int = 1

    @property
    def z(self) -> float:
        return float(-special.ndtri(self.producer_risk))

    @property
    def standard_error(self) -> float:
        return float(self.sd / np.sqrt(self.n))

    @property
    def threshold(self) -> float:
        return self.limit + self.side * self.z * self.standard_error

    def margin(self, true_means: Any) -> Any:
        """In standard errors, on the side of acceptance."""
        return self.z + self.side * (self.limit - true_means) / self.standard_error

    def chance(self, true_means: Any) -> Chance:
        return Chance(special.ndtr(self.margin(true_means)), special.ndtr(-self.margin(true_means)))


def first_that(holds: Callable[[NDArray[np.int64]], Any], least: Any, most: int) -> NDArray[np.int64]:
    """The first whole number from each of `least` on for which a rising condition holds; `most` + 1 if none does."""
    low = np.atleast_1d(np.asarray(least, np.int64)) - 1
    high = np.full_like(low, most + 1)
    while (is_open := high - low > 1).any():
        middle = np.minimum((low + high + 1) // 2, most)
        is_met = holds(middle)
        low, high = np.where(is_open & ~is_met, middle, low), np.where(is_open & is_met, middle, high)
    return high
