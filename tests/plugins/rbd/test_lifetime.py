"""Lives, standby and availability against closed forms, Markov chains and simulation."""

import math
from fractions import Fraction
from itertools import combinations

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import relia
from oracles import NAMES, chance_that, close, diagrams, exponential, names_in, refusal, states, value, weibull
from relia_rbd.fields import BRIDGE


def lifetime(diagram, components, times=()):
    return relia.calculate("rbd", "lifetime", {"diagram": diagram, "components": components, "times": list(times)})


def solve(diagram, components, **request):
    return relia.calculate("rbd", "solve-unknown", {"diagram": diagram, "components": components, **request})


@settings(max_examples=60)
@given(diagrams, st.lists(st.integers(-9, 0), min_size=7, max_size=7))
def test_mttf_and_hazard_with_rates_nine_orders_apart(diagram, powers):
    rates = {
        name: Fraction(10) ** power for name, power in zip(NAMES, powers, strict=True) if name in names_in(diagram)
    }
    # The mean time left from each state of the Markov chain, from the fewest working blocks up.
    left = {}
    for up in sorted(states(rates), key=len):
        onward = sum(rates[name] * left[up - {name}] for name in up)
        left[up] = (1 + onward) / sum(rates[name] for name in up) if value(diagram, up) else 0
    result = lifetime(diagram, {name: exponential(float(rate)) for name, rate in rates.items()}, [0.7])
    assert result["mttf"] == close(left[frozenset(rates)], 1e-9)

    def failed_by(time):
        chances = {name: mpmath.exp(-time * float(rate)) for name, rate in rates.items()}
        down = [up for up in states(rates) if not value(diagram, up)]
        return sum(math.prod(p if name in up else 1 - p for name, p in chances.items()) for up in down)

    with mpmath.workdps(90):
        assert result["density"] == close([float(mpmath.diff(failed_by, mpmath.mpf(0.7)))], 1e-6)
        assert float(failed_by(mpmath.mpf(result["b_life"][0]["time"]))) == close(0.1, 1e-10)


def test_a_bridge_of_equal_blocks_lives_49_sixtieths():
    assert lifetime(BRIDGE, dict.fromkeys("ABCDE", exponential(0.01)))["mttf"] == close(100 * 49 / 60, 1e-10)


def test_95_out_of_100_and_a_series_of_5000():
    names = [f"B{n}" for n in range(5000)]
    voting = lifetime(f"atleast(95, {', '.join(names[:100])})", dict.fromkeys(names[:100], exponential(1)), [0.03])
    assert voting["mttf"] == close(sum(1 / n for n in range(95, 101)), 1e-10)
    assert voting["reliability"] == close([stats.binom.sf(94, 100, math.exp(-0.03))])
    series = lifetime({"series": names}, dict.fromkeys(names, weibull(2, 1000)), [5])
    assert series["mttf"] == close(1000 / math.sqrt(5000) * math.gamma(1.5), 1e-10)
    assert series["hazard"] == close([5000 * 2 * 5 / 1000**2], 1e-10)


def test_a_block_with_a_probability_fails_at_once_or_never():
    result = lifetime("series(start, A)", {"start": 0.8, "A": exponential(0.5)})
    assert (result["mttf"], result["b_life"][0]["time"]) == (close(1.6, 1e-10), 0)
    result = lifetime("parallel(spare, A)", {"spare": 0.95, "A": exponential(0.5)})
    assert (result["mttf"], result["b_life"][0]["time"]) == (None, None)
    assert "may never fail" in result["notes"][0]


@pytest.mark.parametrize("units", [2, 3, 6])
def test_equal_cold_spares_follow_the_gamma_law(units):
    names, times = NAMES[:units], [1e-3, 800, 30000]
    result = lifetime({"standby": names}, dict.fromkeys(names, exponential(0.001)), times)
    erlang = stats.gamma(units, scale=1000)
    assert result["reliability"] == close(erlang.sf(times), 1e-8)
    assert result["unreliability"] == close(erlang.cdf(times), 1e-8)
    assert result["density"] == close(erlang.pdf(times), 1e-8)
    assert (result["mttf"], result["b_life"][0]["time"]) == close((1000 * units, erlang.ppf(0.1)), 1e-8)


def test_warm_spares_and_a_poor_switch_agree_with_the_markov_chain():
    rates, dormant, switch = [1e-3, 1e-9, 2.0], [0, 4e-4, 1e-4], 0.9
    # A state is the running unit and the spares that are still good.
    chain = [(k, good) for k in range(3) for n in range(3) for good in combinations(range(k + 1, 3), n)]
    with mpmath.workdps(40):
        generator = mpmath.zeros(len(chain))
        for row, (running, good) in enumerate(chain):
            generator[row, row] = -mpmath.fsum([rates[running], *(dormant[spare] for spare in good)])
            for spare in good:
                generator[row, chain.index((running, tuple(set(good) - {spare})))] += dormant[spare]
            if good:
                generator[row, chain.index((good[0], good[1:]))] += switch * rates[running]
        start = chain.index((0, (1, 2)))
        works, mttf = sum(mpmath.expm(generator * 1500)[start, :]), -sum((generator**-1)[start, :])
    diagram = {"standby": {"of": ["A", "B", "C"], "switch": "S", "dormant_rate": dormant[1:]}}
    result = lifetime(diagram, {"S": switch} | dict(zip("ABC", map(exponential, rates), strict=True)), [1500])
    assert (result["reliability"][0], result["mttf"]) == close((float(works), float(mttf)), 1e-8)


@pytest.mark.parametrize(
    "laws",
    [
        [weibull(0.5, 100), weibull(0.7, 300, location=40), weibull(8, 50)],
        [{"family": "uniform", "low": 10, "high": 20}] * 4,
        [{"family": "normal", "mean": 1000, "sd": 0.5}, exponential(1), {"family": "lognormal", "mu": 3, "sigma": 2}],
    ],
)
def test_the_mean_lives_of_cold_spares_add_whatever_their_laws(laws):
    components = dict(zip(NAMES, laws, strict=False))
    alone = [lifetime(name, {name: law})["mttf"] for name, law in components.items()]
    assert lifetime({"standby": list(components)}, components)["mttf"] == close(sum(alone), 1e-7)


def test_groups_as_units_agree_with_simulation():
    random, size = np.random.default_rng(1), 1_000_000
    first = np.minimum(500 * random.weibull(2, size), random.exponential(2000, size))
    starts = (random.random(size) < 0.9 * 0.95) & (random.exponential(1 / 5e-4, size) > first)
    life = first + starts * 400 * random.weibull(0.8, size)
    components = {"A": weibull(2, 500), "B": exponential(5e-4), "start": 0.95, "C": weibull(0.8, 400)}
    result = lifetime("standby(series(A, B), series(start, C), switch=0.9, dormant_rate=5e-4)", components, [600])
    assert (result["reliability"][0], result["mttf"]) == close(((life > 600).mean(), life.mean()), 3e-3)


@given(diagrams)
def test_availability_and_failure_frequency_agree_with_enumeration(diagram):
    times = {name: (100 * (n + 1), 3 + n) for n, name in enumerate(sorted(names_in(diagram)))}
    up = {name: Fraction(mttf, mttf + mttr) for name, (mttf, mttr) in times.items()}
    available = chance_that(lambda working: value(diagram, working), up)
    frequency = sum(
        chance_that(lambda now, name=name: value(diagram, now) and not value(diagram, now - {name}), up) / mttf
        for name, (mttf, _) in times.items()
    )
    components = {name: {"mttf": mttf, "repair_rate": 1 / mttr} for name, (mttf, mttr) in times.items()}
    result = relia.calculate("rbd", "availability", {"diagram": diagram, "components": components})
    assert (result["availability"], result["unavailability"]) == (close(available), close(1 - available))
    assert result["failure_frequency"] == close(frequency, 1e-9)
    assert result["mean_down_time"] == close((1 - available) / frequency, 1e-9)


def test_an_unknown_rate_from_each_kind_of_target():
    known = {"A": exponential(0.001)}
    pair = 1 - (1 - math.exp(-1)) * (1 - math.exp(-2))
    assert solve("parallel(A, B)", known, time=1000, system_reliability=pair)["rate"] == close(0.002, 1e-10)
    assert solve("parallel(A, B)", known, system_mttf=1000 + 500 - 1000 / 3)["rate"] == close(0.002, 1e-8)
    cold = 2 * math.exp(-1) - math.exp(-2)
    assert solve("standby(A, B)", known, time=1000, system_reliability=cold)["rate"] == close(0.002, 1e-8)
    tiny = solve("parallel(A, B)", {"A": exponential(1e-12)}, time=1, system_unreliability=3e-25)
    assert tiny["rate"] == close(3e-13, 1e-10)


def test_an_unknown_switch_and_an_unknown_availability():
    known = dict.fromkeys("AB", exponential(0.001))
    result = solve("standby(A, B, switch=S)", known, time=1000, system_reliability=1.8 * math.exp(-1))
    assert (result["component"], result["reliability"]) == ("S", close(0.8, 1e-8))
    result = solve("series(A, B)", {"A": {"mttf": 90, "mttr": 10}}, system_availability=0.72)
    assert result["availability"] == close(0.8)


def test_an_unknown_with_two_solutions_or_none_is_refused():
    # A that fails at once leaves B good, and A that lasts needs no B; in between, B has died waiting.
    request = {"diagram": "standby(A, B, dormant_rate=50)", "components": {"B": exponential(0.01)}, "time": 1}
    assert "More than one value of 'A'" in refusal("rbd", "solve-unknown", request | {"system_reliability": 0.6})
    request = {"diagram": "series(A, B)", "components": {"A": exponential(0.001)}, "system_mttf": 2000}
    assert "to 1000." in refusal("rbd", "solve-unknown", request)


LAWS = dict.fromkeys("ABC", exponential(1))


@pytest.mark.parametrize(
    ("operation", "diagram", "components", "message"),
    [
        ("reliability", "series(A, B)", LAWS, "time: 'A' has a lifetime law"),
        ("lifetime", "series(A, B)", {"A": 0.5, "B": 0.5}, "No block has a lifetime law"),
        ("lifetime", "standby(A, B)", {"A": 0.5, "B": 0.5}, "has only probabilities"),
        ("lifetime", "series(A, standby(A, B))", LAWS, "'A' belongs to standby(A, B) and occurs a second time"),
        ("lifetime", "standby(A, A)", LAWS, "occurs a second time"),
        ("lifetime", "standby(A, standby(B, C))", LAWS, "within another"),
        ("lifetime", "standby(A, B, switch=C)", LAWS, "components.C: A switch has no lifetime"),
        ("lifetime", "standby(A, B, switch=0,95)", LAWS, "has a unit after an option"),
        ("lifetime", "standby(A, B, swich=0.9)", LAWS, "Did you mean 'switch'"),
        ("lifetime", "series(A, B, switch=0.9)", LAWS, "takes no option"),
        ("lifetime", "A", {"A": {"mttf": 5, "mttr": 1}}, "Repair counts only in availability"),
        ("availability", "series(A, B)", LAWS, "components.A: The time to repair is missing"),
        ("availability", "standby(A, B)", LAWS, "depend on one another"),
    ],
)
def test_what_makes_no_sense(operation, diagram, components, message):
    assert message in refusal("rbd", operation, {"diagram": diagram, "components": components})
