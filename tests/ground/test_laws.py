"""Lifetime laws against scipy.stats, and their far tails against mpmath."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from oracles import close
from relia import InputError
from relia.laws.composite import Competing
from relia.laws.notation import read_law

WEIBULL = {"family": "weibull", "shape": 2.5, "scale": 1200, "location": 50}
NORMAL = {"family": "normal", "mean": 1000, "sd": 400}
PEERS = [
    ({"family": "exponential", "rate": 0.001, "location": 100}, stats.expon(100, 1000)),
    ({"family": "Exponential", "mttf": "1 000"}, stats.expon(0, 1000)),
    (WEIBULL, stats.weibull_min(2.5, 50, 1200)),
    ({"family": "weibull", "shape": "0,3", "scale": 900}, stats.weibull_min(0.3, 0, 900)),
    ({"family": "weibull", "shape": 25, "scale": 1300}, stats.weibull_min(25, 0, 1300)),
    (NORMAL, stats.norm(1000, 400)),
    (NORMAL | {"family": "truncated-normal"}, stats.truncnorm(-2.5, np.inf, 1000, 400)),
    ({"family": "lognormal", "mu": 6, "sigma": 2.5}, stats.lognorm(2.5, 0, math.exp(6))),
    ({"family": "gamma", "shape": 0.4, "scale": 700}, stats.gamma(0.4, 0, 700)),
    ({"family": "gamma", "shape": 30, "scale": 20}, stats.gamma(30, 0, 20)),
    ({"family": "uniform", "low": 100, "high": 2000}, stats.uniform(100, 1900)),
    ({"family": "hazard", "points": [[0, 0], [1e6, 2]]}, stats.weibull_min(2, 0, 1000)),
]


@pytest.mark.parametrize(("written", "peer"), PEERS)
def test_each_law_agrees_with_scipy(written, peer):
    law, times, shares = read_law(written), np.array([20, 150, 900, 1500]), [1e-4, 0.1, 0.5, 0.999]
    # Alone in a competition, the law gets its mean, variance and quantiles by the general methods.
    for each in (law, Competing((law,))):
        assert each.reliability(times) == close(peer.sf(times), 1e-10)
        assert each.unreliability(times) == close(peer.cdf(times), 1e-10)
        assert each.density(times) == close(peer.pdf(times), 1e-10)
        assert each.hazard(times) == close(peer.pdf(times) / peer.sf(times), 1e-10)
        assert each.quantile(shares) == close(peer.ppf(shares), 1e-10)
        assert (each.mean, each.variance) == close((peer.mean(), peer.var()), 1e-10)


def test_a_mixture_weighs_its_laws():
    law = read_law({"family": "mixture", "laws": [WEIBULL, NORMAL], "weights": ["1/3", "2/3"]})
    first, second = stats.weibull_min(2.5, 50, 1200), stats.norm(1000, 400)
    assert law.density([10, 800]) == close(first.pdf([10, 800]) / 3 + second.pdf([10, 800]) * 2 / 3)
    assert law.hazard(4000) == close((first.pdf(4000) + 2 * second.pdf(4000)) / (first.sf(4000) + 2 * second.sf(4000)))
    assert law.mean == close(first.mean() / 3 + 2000 / 3, 1e-10)


@pytest.mark.parametrize(("shape", "time"), [(0.5, 800), (3, 1e6), (400, 1500), (1e6, 1.03e6)])
def test_gamma_beyond_where_its_reliability_underflows(shape, time):
    law = read_law({"family": "gamma", "shape": shape, "scale": 1})
    with mpmath.workdps(40):
        # R(t) / f(t), as an integral over the time that is left.
        ratio = mpmath.quad(lambda s: (1 + s / time) ** (shape - 1) * mpmath.exp(-s), [0, 10, 100, 1e3, 1e4, 1e5])
        log_density = (shape - 1) * mpmath.log(time) - time - mpmath.loggamma(shape)
    assert law.hazard(time) == close(float(1 / ratio), 1e-10)
    assert law.cumulative_hazard(time) == close(float(-log_density - mpmath.log(ratio)), 1e-9)


def test_a_very_old_survivor_keeps_its_digits():
    law = read_law({"family": "weibull", "shape": 2, "scale": 1})
    assert law.further_hazard(1e9, [1e-9, 0]) == close([2, 0], 1e-10)
    truncated = read_law(NORMAL | {"family": "truncated-normal", "mean": 0})
    assert truncated.unreliability(1e-12) == close(2e-12 * stats.norm.pdf(0, 0, 400), 1e-10)


@given(st.floats(0.2, 200), st.integers(-60, 60))
def test_the_general_methods_do_not_depend_on_the_unit(shape, power):
    law = read_law({"family": "weibull", "shape": shape, "scale": 10.0**power})
    assert Competing((law,)).mean == close(10.0**power * math.gamma(1 + 1 / shape), 1e-10)
    assert Competing((law,)).variance == close(law.variance, 1e-9)


def test_a_hazard_that_ends_leaves_survivors_for_ever():
    law = read_law({"family": "hazard", "points": [[0, 0.01], [100, 0.01], [100, 0]]})
    assert (law.reliability(1e9), law.mean) == (close(math.exp(-1)), math.inf)
    assert law.quantile([0.5, 0.7]) == close([100 * math.log(2), math.inf])


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"family": "weibul"}, "family: 'weibul' is not a family.*Did you mean 'weibull'"),
        ({"rate": 1}, "family: The family is missing"),
        ({"family": "weibull", "shape": 2}, "scale: This field is missing"),
        (WEIBULL | {"scale": -3}, "scale: '-3' is negative"),
        (WEIBULL | {"sclae": 3}, "sclae: There is no such field. Did you mean 'scale'"),
        ({"family": "uniform", "low": 5, "high": 5}, "low: 5 is not below high"),
        ({"family": "mixture", "laws": [NORMAL], "weights": [0.7]}, "weights: The weights add up to 0.7"),
        ({"family": "mixture", "laws": [NORMAL], "weights": [0.5, 0.5]}, "2 weights for 1 laws"),
        ({"family": "competing", "laws": [NORMAL | {"sd": 0}]}, "laws.0.sd: '0' is too small"),
        ({"family": "hazard", "points": [[0, 1], [5, 1], [3, 1]]}, "points: The times are not in order"),
    ],
)
def test_bad_laws(written, message):
    with pytest.raises(InputError, match=message):
        read_law(written)
