"""Confidence bounds on a fit's parameters, quantiles and reliabilities."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from relia import progress
from relia.errors import InputError
from relia.quadrature import Floats, quiet
from relia_distributions.fitting.families import FORM, GAMMA, POSITION, Fit
from relia_distributions.fitting.likelihood import by_differences, location_scale, log_likelihood
from relia_distributions.life_data import LifeData

_MOST_FAILED_RESAMPLES = 0.05


@dataclass(frozen=True)
class Quantity:
    """Something to bound, on the scale where its estimate is nearest to normal.

    A working parameter has its index as `at`. A quantile is a place on the family's axis, at the u of `at`.
    A reliability is a u, at the time `at`.
    """

    kind: Literal["parameter", "location", "quantile", "reliability"]
    at: float = 0

    def of(self, fit: Fit, working: Floats | None = None) -> float:
        family = fit.setting.family
        position, form = fit.working if working is None else working
        if self.kind == "parameter":
            return float(form if self.at == FORM else position)
        if self.kind == "location":
            return fit.location
        if self.kind == "quantile":
            return float(position + family.offset(form, self.at))
        return float(family.standardised(form, family.to_axis(self.at, fit.location) - position))

    def standard_error(self, fit: Fit, covariance: Floats) -> float:
        """By its derivatives in the working parameters. An infinite quantity has none, and gets 0."""
        sizes = 1e-4 * np.sqrt(covariance.diagonal())
        rises = [self.of(fit, fit.working + step) - self.of(fit, fit.working - step) for step in np.diag(sizes)]
        slopes = np.divide(rises, 2 * sizes, out=np.zeros(2), where=sizes > 0)
        return math.sqrt(max(float(slopes @ covariance @ slopes), 0)) if np.isfinite(slopes).all() else 0

    def shown(self, fit: Fit, value: float) -> float:
        """In the user's terms."""
        family = fit.setting.family
        if self.kind == "parameter":
            return next(each for each in family.parameters.values() if each.place == self.at).value(value)
        if self.kind == "quantile":
            return float(family.to_time(value, fit.location))
        return value if self.kind == "location" else float(np.exp(-family.standard.cumulative_hazard(value)))


class Bounds(ABC):
    """`tail` is the chance that the truth lies beyond one bound."""

    def __init__(self, fit: Fit, data: LifeData, tail: float) -> None:
        self.fit, self.data, self.z = fit, data, float(-special.ndtri(tail))

    @abstractmethod
    def on(self, quantity: Quantity) -> list[float]:
        """The lower and the upper bound."""


class Fisher(Bounds):
    """From the observed information, carried to each quantity by its derivatives."""

    @quiet
    def __init__(self, fit: Fit, data: LifeData, tail: float) -> None:
        super().__init__(fit, data, tail)
        free = np.ix_(fit.setting.free, fit.setting.free)
        self.covariance = np.zeros((2, 2))
        try:
            self.covariance[free] = np.linalg.inv(-self._hessian()[free])
        except np.linalg.LinAlgError:
            self.covariance[free] = np.nan
        if not (self.covariance[free].diagonal() > 0).all():
            raise InputError("The likelihood is too flat to give bounds.", field="bounds", accepted="more failures.")

    def _hessian(self) -> Floats:
        fit, family = self.fit, self.fit.setting.family
        position, form = fit.working
        if family is GAMMA:
            # Along the mean and the shape, where the differences are well conditioned.
            change = np.array([[1.0, 1.0], [0.0, 1.0]])
            steps = np.array([1e-3 * min(1, math.exp(-form / 2)), 1e-3])
            hessian = by_differences(lambda x: self.value(x - [x[1], 0]), change @ fit.working, steps)[2]
            return np.asarray(change.T @ hessian @ change)
        spread = math.exp(form)
        scaled = self.data.mapped(lambda times: (family.to_axis(times, fit.location) - position) / spread)
        if not np.isfinite(scaled.failures).all():  # an exponential life that ended at its start
            return np.diag([-float(self.data.failed), 0])
        change = np.diag([1 / spread, -1])
        return np.asarray(change @ location_scale(family.standard, scaled, np.array([0.0, 1.0]))[2] @ change)

    def value(self, working: Floats) -> float:
        family = self.fit.setting.family
        if not all(abs(each.power * working[each.place]) < 690 for each in family.parameters.values()):
            return -math.inf  # the law's own parameters would overflow
        return log_likelihood(family.law(working, self.fit.location), self.data)

    @quiet
    def on(self, quantity: Quantity) -> list[float]:
        centre = quantity.of(self.fit)
        error = quantity.standard_error(self.fit, self.covariance)
        ends = [self._end(quantity, centre, side * error) if error else centre for side in (-1, 1)]
        return sorted(quantity.shown(self.fit, end) for end in ends)

    def _end(self, quantity: Quantity, centre: float, error: float) -> float:
        return centre + self.z * error


class LikelihoodRatio(Fisher):
    """Where the profile likelihood has fallen by half the chi-square quantile for one degree of freedom."""

    def _end(self, quantity: Quantity, centre: float, error: float) -> float:
        from scipy.optimize import brentq  # slow to import

        def beyond(errors: float) -> float:
            fall = self.fit.log_likelihood - self._profile(quantity, centre + errors * error) if errors else 0
            return math.sqrt(2 * min(max(fall, 0), 1e6)) - self.z

        near = 0.0
        for far in self.z * 1.6 ** np.arange(1, 20):
            if beyond(far) > 0:
                errors = brentq(beyond, near, far, xtol=1e-9)
                # A jump instead of a crossing is where the law's numbers overflow, not where the data rule it out.
                return float(centre + errors * error if abs(beyond(errors)) < 1e-3 else math.copysign(math.inf, error))
            near = far
        return math.copysign(math.inf, error)

    def _profile(self, quantity: Quantity, value: float) -> float:
        """The greatest log-likelihood among the laws that give the quantity this value."""
        fit, family = self.fit, self.fit.setting.family
        position, form = fit.working
        if quantity == Quantity("parameter", FORM):
            if POSITION in fit.setting.held:
                return self.value(np.array([position, value]))
            start = position - (value - form if family is GAMMA else 0)
            return _greatest(lambda x: self.value(np.array([x, value])), start, self._error(POSITION))

        def position_for(form: float) -> Any:
            if quantity.kind == "reliability":
                return family.to_axis(quantity.at, fit.location) - family.offset(form, value)
            return value - (family.offset(form, quantity.at) if quantity.kind == "quantile" else 0)

        def along(form: float) -> float:
            return self.value(np.array([position_for(form), form]))

        return along(form) if FORM in fit.setting.held else _greatest(along, form, self._error(FORM))

    def _error(self, index: int) -> float:
        return math.sqrt(self.covariance[index, index])

    @quiet
    def on(self, quantity: Quantity) -> list[float]:
        if POSITION not in self.fit.setting.held or quantity.kind == "parameter":
            return super().on(quantity)
        # With the form alone free, every quantity moves steadily with it.
        position, form = self.fit.working
        forms = (self._end(Quantity("parameter", FORM), form, side * self._error(FORM)) for side in (-1, 1))
        return sorted(quantity.shown(self.fit, quantity.of(self.fit, np.array([position, each]))) for each in forms)


def _greatest(function: Callable[[float], float], start: float, step: float) -> float:
    """The maximum of a function with one peak: walk uphill in doubling steps until it is passed, then close in."""
    from scipy.optimize import minimize_scalar

    def loss(steps: float) -> float:
        return min(-function(start + steps * step), 1e300)

    points = {place: loss(place) for place in (-1.0, 0.0, 1.0)}
    for _ in range(60):
        order = sorted(points)
        best = min(order, key=lambda place: (points[place], abs(place)))
        if points[best] == 1e300:  # nothing but overflow so far
            points |= {2 * end: loss(2 * end) for end in (order[0], order[-1])}
        elif best in (order[0], order[-1]):
            points[2 * best] = loss(2 * best)
        else:
            around = order[order.index(best) - 1], order[order.index(best) + 1]
            found = minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": 1e-6})
            return -float(min(found.fun, points[best]))
    return -min(points.values())


class Bootstrap(Bounds):
    """From fits to the units drawn again with replacement.

    Where a fit has standard errors, its errors are measured in them (bootstrap-t), which keeps the level
    better in a small sample. Other fits get bias-corrected percentiles.
    """

    def __init__(
        self,
        fit: Fit,
        data: LifeData,
        tail: float,
        refit: Callable[[LifeData], Fit],
        has_errors: bool,
        resamples: int,
        seed: int,
    ) -> None:
        super().__init__(fit, data, tail)
        random, shares = np.random.default_rng(seed), data.counts / data.units
        self.covariance = Fisher(fit, data, tail).covariance if has_errors else None
        self.fits: list[tuple[Fit, Any]] = []
        for _ in progress.through(range(resamples)):
            resample = data.recounted(random.multinomial(data.units, shares).astype(float))
            with suppress(InputError):
                again = refit(resample)
                self.fits.append((again, Fisher(again, resample, tail).covariance if has_errors else None))
        self.failed = resamples - len(self.fits)
        if self.failed > _MOST_FAILED_RESAMPLES * resamples:
            raise InputError(
                f"{self.failed:,} of {resamples:,} resamples could not be fitted, so their spread would mislead.",
                field="bounds",
                accepted="likelihood-ratio, which needs fewer failures.",
            )

    @quiet
    def on(self, quantity: Quantity) -> list[float]:
        sides = self.z * np.array([-1, 1])
        if self.covariance is None:
            estimate = quantity.shown(self.fit, quantity.of(self.fit))
            values = np.array([quantity.shown(fit, quantity.of(fit)) for fit, _ in self.fits])
            below = ((values < estimate).sum() + (values == estimate).sum() / 2 + 0.5) / (len(values) + 1)
            return list(np.quantile(values, special.ndtr(2 * special.ndtri(below) + sides), method="nearest"))
        centre, error = quantity.of(self.fit), quantity.standard_error(self.fit, self.covariance)
        ratios = [np.divide(quantity.of(fit) - centre, quantity.standard_error(fit, each)) for fit, each in self.fits]
        ends = centre - error * np.nanquantile(ratios, special.ndtr(sides), method="weibull") if error else [centre] * 2
        return sorted(quantity.shown(self.fit, end) for end in ends)
