"""The families that can be fitted, each in the same two working parameters.

On a family's axis, which is time or its logarithm, a `position` slides the law along and a `form` sets its spread or
shape. A quantile is then position + offset(form, u), where u measures the share failed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relia.laws.families import Exponential, Gamma, Lognormal, Normal, Weibull
from relia.laws.law import Law
from relia.quadrature import Floats

POSITION, FORM = 0, 1


class Standard(ABC):
    """A standard law of u. The log density comes with its first two derivatives."""

    @abstractmethod
    def log_density(self, u: Floats) -> tuple[Floats, Floats, Floats]: ...

    @abstractmethod
    def cumulative_hazard(self, u: Any) -> Floats: ...

    @abstractmethod
    def at(self, cumulative_hazard: Any) -> Floats: ...

    def log_failed(self, u: Floats) -> Floats:
        return np.where(u < -30, u, np.log(-np.expm1(-self.cumulative_hazard(u))))


class _ExtremeValue(Standard):
    def log_density(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        worn = np.exp(u)
        return u - worn, 1 - worn, -worn

    def cumulative_hazard(self, u: Any) -> Floats:
        return np.asarray(np.exp(u))

    def at(self, cumulative_hazard: Any) -> Floats:
        return np.asarray(np.log(cumulative_hazard))


class _Gaussian(Standard):
    def log_density(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        return -(u * u + math.log(2 * math.pi)) / 2, -u, np.full_like(u, -1)

    def cumulative_hazard(self, u: Any) -> Floats:
        return np.asarray(-special.log_ndtr(-u))

    def at(self, cumulative_hazard: Any) -> Floats:
        return np.asarray(-special.ndtri_exp(-cumulative_hazard))

    def log_failed(self, u: Floats) -> Floats:
        return np.asarray(special.log_ndtr(u))


EXTREME_VALUE, GAUSSIAN = _ExtremeValue(), _Gaussian()


class Parameter(NamedTuple):
    """A law's own parameter: the working one itself where `power` is 0, and else e to `power` times it."""

    place: int  # among the working parameters
    power: int

    def value(self, working: float) -> float:
        return float(np.exp(self.power * working)) if self.power else working

    def working(self, value: float) -> float:
        return math.log(value) / self.power if self.power else value


@dataclass(frozen=True)
class Family:
    """`form` is the logarithm of the spread on the axis."""

    name: str
    make: Callable[..., Law]
    parameters: dict[str, Parameter]
    standard: Standard
    is_logarithmic: bool = True
    has_location: bool = False

    def law(self, working: Floats, location: float = 0) -> Law:
        values = [each.value(float(working[each.place])) for each in self.parameters.values()]
        return self.make(*values, location) if self.has_location else self.make(*values)

    def to_axis(self, times: Any, location: float = 0) -> Floats:
        return np.asarray(np.log(np.maximum(times - location, 0)) if self.is_logarithmic else times)

    def to_time(self, places: Any, location: float = 0) -> Floats:
        return np.asarray(np.exp(places) + location if self.is_logarithmic else places)

    def offset(self, form: float, u: Any) -> Any:
        return np.exp(form) * u

    def standardised(self, form: float, offset: Any) -> Any:
        return offset * np.exp(-form)


class _GammaFamily(Family):
    """`form` is the logarithm of the shape, and u that of the cumulative hazard."""

    def offset(self, form: float, u: Any) -> Any:
        shape, worn = np.exp(form), np.exp(u)
        early, late = special.gammaincinv(shape, -np.expm1(-worn)), special.gammainccinv(shape, np.exp(-worn))
        return np.log(np.where(worn < 1, early, late))

    def standardised(self, form: float, offset: Any) -> Any:
        return np.log(Gamma(float(np.exp(form)), 1).cumulative_hazard(np.exp(offset)))


_SCALE, _SPREAD = Parameter(POSITION, 1), Parameter(FORM, 1)
WEIBULL = Family("weibull", Weibull, {"shape": Parameter(FORM, -1), "scale": _SCALE}, EXTREME_VALUE, has_location=True)
EXPONENTIAL = Family("exponential", Exponential, {"rate": Parameter(POSITION, -1)}, EXTREME_VALUE, has_location=True)
NORMAL = Family("normal", Normal, {"mean": Parameter(POSITION, 0), "sd": _SPREAD}, GAUSSIAN, is_logarithmic=False)
LOGNORMAL = Family("lognormal", Lognormal, {"mu": Parameter(POSITION, 0), "sigma": _SPREAD}, GAUSSIAN)
GAMMA = _GammaFamily("gamma", Gamma, {"shape": _SPREAD, "scale": _SCALE}, EXTREME_VALUE)
FAMILIES = {family.name: family for family in (EXPONENTIAL, WEIBULL, NORMAL, LOGNORMAL, GAMMA)}


@dataclass(frozen=True)
class Setting:
    """What is to be fitted: a family, with some of its working parameters held."""

    family: Family
    held: dict[int, float]
    # None to estimate it.
    location: float | None = 0.0

    @classmethod
    def of(cls, family: Family, fixed: dict[str, float], fit_location: bool = False) -> "Setting":
        held = {each.place: each.working(fixed[name]) for name, each in family.parameters.items() if name in fixed}
        held |= {FORM: 0.0} if family is EXPONENTIAL else {}
        return cls(family, held, None if fit_location else fixed.get("location", 0.0))

    @property
    def free(self) -> list[int]:
        return [index for index in (POSITION, FORM) if index not in self.held]

    @property
    def estimated(self) -> int:
        return len(self.free) + (self.location is None)


@dataclass(frozen=True)
class Fit:
    setting: Setting
    working: Floats
    location: float
    log_likelihood: float

    @property
    def law(self) -> Law:
        return self.setting.family.law(self.working, self.location)
