"""What an event's probability can be: a number, a lifetime law, or an expression as Open-PSA defines them."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from relia.boolean.chance import Chance
from relia.errors import InputError
from relia.laws.law import Law
from relia.quadrature import quiet


@dataclass(frozen=True, eq=False)
class Expression:
    """Compared by identity: one that is used twice, as a parameter is, takes one value in each trial."""

    operator: str
    arguments: "tuple[Quantity, ...]" = ()
    name: str = ""  # of a parameter


Quantity: TypeAlias = float | Fraction | Law | Expression
MISSION_TIME = Expression("system-mission-time")


class MissingTimeError(Exception):
    pass


def _exposed(cumulative_hazard: Any) -> Chance:
    return Chance(-np.expm1(-cumulative_hazard), np.exp(-cumulative_hazard))


def _repaired(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Chance:
    """Fails on demand, and then fails and is repaired at constant rates."""
    both = rate + repair_rate
    settling, unsettled = time * special.exprel(-both * time), np.exp(-both * time)
    return Chance(rate * settling + on_demand * unsettled, repair_rate * settling + (1 - on_demand) * unsettled)


def _tested(rate: Any, *rest: Any) -> Chance:
    """A failure stays hidden until the next test. Repair then takes no time, or ends at a constant rate."""
    *repair, interval, first_test, time = rest
    _require(interval > 0, "The test interval must be above 0.")
    periods = np.maximum(np.ceil((time - first_test) / interval) - 1, 0)
    since = np.where(time <= first_test, time, time - first_test - periods * interval)
    hidden = _exposed(rate * since)
    if not repair:
        return hidden

    def loss(duration: Any) -> Any:
        """How much likelier the unit is to be down after this long, if the last test found it failed."""
        slower, gap = np.minimum(rate, repair[0]), np.abs(rate - repair[0])
        return np.exp(-rate * duration) - repair[0] * duration * np.exp(-slower * duration) * special.exprel(
            -gap * duration
        )

    carried = loss(interval)
    found = _exposed(rate * first_test).p * carried**periods
    found += _exposed(rate * interval).p * np.where(carried == 1, periods, (1 - carried**periods) / (1 - carried))
    extra = np.where(time <= first_test, 0, found * loss(since))
    return Chance(hidden.p + extra, hidden.q - extra)


def _switch(*arguments: Any) -> Any:
    return np.select([np.not_equal(each, 0) for each in arguments[:-1:2]], arguments[1::2], arguments[-1])


def _chained(step: Callable[[Any, Any], Any]) -> tuple[Container[int], Callable[..., Any]]:
    return _MANY, lambda *values: reduce(step, values)


_MANY = range(1, 10_000)
_UNARY = {"neg": np.negative, "not": np.logical_not, "acos": np.arccos, "asin": np.arcsin, "atan": np.arctan} | {
    name: getattr(np, name)
    for name in "abs cos sin tan cosh sinh tanh exp log log10 sqrt ceil floor".split()  # noqa: SIM905
}
_BINARY = {
    "mod": np.fmod,
    "pow": np.power,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
# How many arguments each operator takes, and what it does.
OPERATORS: dict[str, tuple[Container[int], Callable[..., Any]]] = {
    **{name: ((1,), function) for name, function in _UNARY.items()},
    **{name: ((2,), function) for name, function in _BINARY.items()},
    "add": _chained(np.add),
    "sub": _chained(np.subtract),
    "mul": _chained(np.multiply),
    "div": _chained(np.divide),
    "min": _chained(np.minimum),
    "max": _chained(np.maximum),
    "and": _chained(np.logical_and),
    "or": _chained(np.logical_or),
    "mean": (_MANY, lambda *values: sum(values) / len(values)),
    "pi": ((0,), lambda: np.pi),
    "ite": ((3,), _switch),
    "switch": (range(1, 10_000, 2), lambda *arguments: _switch(*arguments) if arguments[1:] else arguments[0]),
    "exponential": ((2,), lambda rate, time: _exposed(rate * time)),
    "Weibull": ((4,), lambda scale, shape, shift, time: _exposed((np.maximum(time - shift, 0) / scale) ** shape)),
    "GLM": ((4,), _repaired),
    "periodic-test": ((4, 5), _tested),
}
_NEVER_NEGATIVE = ("exponential", "Weibull", "GLM", "periodic-test")

_Draw = Callable[[np.random.Generator, int], Any]


def _require(condition: Any, cause: str) -> None:
    if not np.all(condition):
        raise InputError(cause)


def _uniform(low: Any, high: Any) -> tuple[Any, _Draw]:
    _require(low < high, "A uniform distribution's low end must be below its high end.")
    return (low + high) / 2, lambda random, size: random.uniform(low, high, size)


def _normal(mean: Any, sd: Any) -> tuple[Any, _Draw]:
    _require(sd > 0, "A normal distribution's deviation must be above 0.")
    return mean, lambda random, size: random.normal(mean, sd, size)


def _lognormal(first: Any, second: Any, level: Any = None) -> tuple[Any, _Draw]:
    """Mu and sigma; or the mean, the error factor, and the quantile that is that factor above the median."""
    mu, sigma = first, second
    if level is not None:
        _require((first > 0) & (second > 1), "A lognormal's mean must be above 0, and its error factor above 1.")
        _require((level > 0.5) & (level < 1), "An error factor's confidence level must be between 0.5 and 1.")
        sigma = np.log(second) / special.ndtri(level)
        mu = np.log(first) - sigma**2 / 2
    _require(sigma > 0, "A lognormal's sigma must be above 0.")
    return np.exp(mu + sigma**2 / 2) if level is None else first, lambda random, size: random.lognormal(mu, sigma, size)


def _gamma(shape: Any, scale: Any) -> tuple[Any, _Draw]:
    _require((shape > 0) & (scale > 0), "A gamma distribution's shape and scale must be above 0.")
    return shape * scale, lambda random, size: random.gamma(shape, scale, size)


def _beta(alpha: Any, beta: Any) -> tuple[Any, _Draw]:
    _require((alpha > 0) & (beta > 0), "A beta distribution's parameters must be above 0.")
    return alpha / (alpha + beta), lambda random, size: random.beta(alpha, beta, size)


def _histogram(start: Any, *bins: Any) -> tuple[Any, _Draw]:
    """Each bin is its upper end and its weight."""
    _require([np.ndim(each) == 0 for each in (start, *bins)], "A histogram's bins cannot be uncertain themselves.")
    edges, weights = np.array([start, *bins[::2]]), np.array(bins[1::2])
    _require([*(np.diff(edges) > 0), *(weights >= 0), weights.sum() > 0], "A histogram needs rising bins with weights.")
    shares = np.append(0, weights.cumsum() / weights.sum())
    mean = np.diff(shares) @ (edges[:-1] + edges[1:]) / 2
    return mean, lambda random, size: np.interp(random.random(size), shares, edges)


# Each gives its mean, and a way to draw from it.
DEVIATES: dict[str, tuple[Container[int], Callable[..., tuple[Any, _Draw]]]] = {
    "uniform-deviate": ((2,), _uniform),
    "normal-deviate": ((2,), _normal),
    "lognormal-deviate": ((2, 3), _lognormal),
    "gamma-deviate": ((2,), _gamma),
    "beta-deviate": ((2,), _beta),
    "histogram": (range(3, 10_000, 2), _histogram),
}


class Evaluation:
    """One value for each quantity: with every deviate at its mean, or drawn `trials` times from `random`."""

    def __init__(self, time: float | None, random: np.random.Generator | None = None, trials: int = 0) -> None:
        self.time, self.random, self.trials = time, random, trials
        self.has_used_time = False
        self._values: dict[Expression, Any] = {}

    def chance(self, quantity: Quantity) -> Chance:
        if isinstance(quantity, Fraction):
            return Chance.rounded(quantity)
        value = quantity if isinstance(quantity, float) else self._evaluate(quantity)
        return value if isinstance(value, Chance) else Chance.exactly(value)

    def number(self, quantity: Quantity) -> Any:
        return np.asarray(self.chance(quantity).p, float)[()]

    @quiet
    def _evaluate(self, quantity: Law | Expression) -> Any:
        if isinstance(quantity, Law):
            return ~quantity.chance(self._evaluate(MISSION_TIME))
        if quantity is MISSION_TIME:
            if self.time is None:
                raise MissingTimeError
            self.has_used_time = True
            return self.time
        if quantity not in self._values:
            self._values[quantity] = self._apply(quantity)
        return self._values[quantity]

    def _apply(self, expression: Expression) -> Any:
        operator = expression.operator
        if operator == "parameter":
            return self.chance(expression.arguments[0])
        arguments = [self.number(each) for each in expression.arguments]
        if operator in DEVIATES:
            mean, draw = DEVIATES[operator][1](*arguments)
            return draw(self.random, self.trials) if self.random else mean
        if operator in _NEVER_NEGATIVE and not self.random:
            _require(np.array(arguments) >= 0, f"An argument of '{operator}' is negative or has no value.")
        value = OPERATORS[operator][1](*arguments)
        return value if isinstance(value, Chance) else np.asarray(value, float)[()]


def expressions_in(*quantities: Quantity | None) -> Iterator[Expression]:
    """Each one once."""
    seen: set[Expression] = set()
    pending = list(reversed(quantities))
    while pending:
        each = pending.pop()
        if isinstance(each, Expression) and each not in seen:
            seen.add(each)
            yield each
            pending += reversed(each.arguments)
