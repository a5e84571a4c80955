"""How well a fitted law follows the data."""

import math
from typing import Any

import numpy as np

from relia.charts import Curve, Panel, chart
from relia.laws.law import Law
from relia.quadrature import Floats, quiet
from relia_distributions.fitting.bounds import Bounds, Quantity
from relia_distributions.fitting.families import Fit
from relia_distributions.life_data import LifeData
from relia_distributions.nonparametric import MAX_RANKED, empirical, median_ranks

_PERCENTS = (0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)


def criteria(fit: Fit, data: LifeData) -> dict[str, float]:
    """n is the number of units, failed or not."""
    k, n, value = fit.setting.estimated, data.units, fit.log_likelihood
    aic = 2 * k - 2 * value
    aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
    return {"log_likelihood": value, "aic": aic, "aicc": aicc, "bic": k * math.log(n) - 2 * value}


def ks_distance(law: Law, estimate: tuple[Floats, Floats, Floats]) -> float:
    """The largest gap between the law's reliability and the empirical one, before and after each of its drops."""
    starts, ends, after = estimate
    gaps = law.reliability(ends) - after, law.reliability(starts) - np.append(1, after[:-1])
    return float(np.abs(gaps).max())


@quiet
def anderson_darling(law: Law, data: LifeData) -> float:
    """For complete data."""
    order, n = data.failures.argsort(), data.units
    times, counts = data.failures[order], data.failure_counts[order]
    # The sum of 2i − 1 over each record's ranks.
    weights = np.diff(counts.cumsum() ** 2, prepend=0)
    return float(
        -n
        - (weights @ np.log(law.unreliability(times)) - (2 * n * counts - weights) @ law.cumulative_hazard(times)) / n
    )


@quiet
def probability_plot(fits: list[Fit], data: LifeData, bounds: Bounds | None = None, bounds_label: str = "") -> str:
    """On the first fit's paper, where its law is a straight line. The gamma law borrows Weibull paper."""
    first = fits[0]
    family = first.setting.family
    if len(data.lower) or data.failed > MAX_RANKED:
        _, times, works = empirical(data)
        failed = 1 - works
    else:
        times, failed = median_ranks(data)

    def height(shares: Any) -> Floats:
        return family.standard.at(-np.log1p(-np.asarray(shares)))

    def across(moments: Any) -> Floats:
        ages = np.asarray(moments) - first.location
        return np.where(ages > 0, ages, np.nan) if family.is_logarithmic else ages

    seen = failed[(failed > 1e-9) & (failed < 1)]
    low, high = height(
        [
            min(0.05, seen.min(initial=1) / 2),
            max(0.5, (1 + seen.max(initial=0)) / 2 if seen.max(initial=1) > 0.3 else 0),
        ]
    )
    heights = np.linspace(low, high, 25)
    worn = family.standard.cumulative_hazard(heights)
    curves = [Curve(across(times[failed > 1e-9]), height(failed[failed > 1e-9]), "data", "points", 6)]
    curves += [
        Curve(across(fit.law.time_at(worn)), heights, fit.setting.family.name, colour=place)
        for place, fit in enumerate(fits)
    ]
    if bounds:
        lower, upper = np.transpose([bounds.on(Quantity("quantile", u)) for u in heights])
        curves += [
            Curve(across(lower), heights, bounds_label, "dashed", 0),
            Curve(across(upper), heights, "", "dashed", 0),
        ]
    ticks: dict[float, str] = {}
    for percent in _PERCENTS:
        if (
            low <= (place := float(height(percent / 100))) <= high
            and place - max(ticks, default=-np.inf) > (high - low) / 25
        ):
            ticks[place] = f"{percent:g}"
    label = f"time less the location {first.location:.6g}" if first.location else "time"
    return chart("Probability plot", Panel(label, "failed, %", curves, (low, high), family.is_logarithmic, ticks))
