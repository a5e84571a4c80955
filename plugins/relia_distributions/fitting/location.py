"""The search for a location: the failure-free time before a law starts."""

from collections.abc import Callable

import numpy as np

from relia import progress
from relia_distributions.life_data import LifeData


def best_location(merit: Callable[[float], float], data: LifeData) -> float | None:
    """Where `merit` has its best local maximum, from 0 up to the first failure; None if it only rises.

    A Weibull likelihood always grows without bound at the first failure itself, so only a local maximum is of use.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    first = data.first_seen_failed

    def location(closeness: float) -> float:
        return float(-first * np.expm1(-closeness))

    trials = np.append([0, 1e-3, 0.1], np.arange(0.25, 21, 0.25))
    with progress.reported_to(None):
        merits = np.array([-np.inf, *(merit(location(each)) for each in trials)])
    # A peak must stand out from the rounding of a merit that has levelled off.
    is_peak = (merits[1:-1] >= merits[:-2]) & (merits[1:-1] > merits[2:] + 1e-12 * np.abs(merits[2:]))
    if not is_peak.any():
        return None
    place = int(np.where(is_peak, merits[1:-1], -np.inf).argmax())
    if place == 0:
        return 0.0
    bounds = trials[place - 1], trials[place + 1]
    return location(
        minimize_scalar(lambda x: -merit(location(x)), bounds=bounds, method="bounded", options={"xatol": 1e-9}).x
    )
