"""evaluate, counts, renewal and tables against closed forms and printed tables."""

import math

import numpy as np
import pytest
from scipy import special, stats

import relia
from oracles import close, exponential, refusal, weibull

NORMAL = {"family": "normal", "mean": 1000, "sd": 150}


def run(operation, **request):
    return relia.calculate("distributions", operation, request)


def alone(law):
    """The same law, but without its closed forms."""
    return {"family": "competing", "laws": [law]}


@pytest.mark.parametrize("age", [0, 500, 40_000, 1e12])
def test_residual_life_at_any_age(age):
    result = run("evaluate", law=weibull(2, 1000), age=age, times=[1e-7], steps=True)
    assert result["mean_residual_life"] == close(500 * math.sqrt(math.pi) * special.erfcx(age / 1000), 1e-9)
    assert result["conditional_unreliability"] == close([-math.expm1(-(2 * age * 1e-7 + 1e-14) / 1e6)], 1e-9)


def test_residual_life_of_other_laws():
    assert run("evaluate", law=exponential(0.01), age=1e9)["mean_residual_life"] == close(100, 1e-9)
    assert run("evaluate", law=weibull(0.5, 10), age=4e7)["mean_residual_life"] == close(20 * (1 + 2000), 1e-9)
    uniform = {"family": "uniform", "low": 100, "high": 900}
    assert run("evaluate", law=uniform, age=500)["mean_residual_life"] == close(200, 1e-9)
    assert "age: Nothing survives to 900" in refusal("distributions", "evaluate", {"law": uniform, "age": 900})


def test_the_far_tail_keeps_its_hazard():
    result = run("evaluate", law=NORMAL, times=[151_000], probabilities=[0, "0." + "9" * 30, 1])
    assert (result["reliability"], result["hazard"]) == ([0], close([1000.000999998 / 150]))
    assert result["cumulative_hazard"] == close([-stats.norm.logsf(1000)])
    assert result["quantiles"] == [None, close(1000 + 150 * stats.norm.isf(1e-30)), None]


def test_steps_and_the_warning_about_a_wide_normal_law():
    result = run("evaluate", law=NORMAL | {"sd": 500}, times=[1500], steps=True)
    assert result["steps"][0] == "R(1500) = 1 − Φ((t − T₀) / σ) = 1 − Φ(1) = 0.158655, and F = 1 − R = 0.841345"
    assert "A share of 0.0228 lies below time 0" in result["notes"][0]


def test_counts_by_their_formulas():
    result = run("counts", law={"family": "binomial", "n": 40, "p": "1/8"}, counts=[0, 3, 40, 41], steps=True)
    chances = [math.comb(40, k) * 7 ** (40 - k) / 8**40 for k in range(42)]
    assert result["probability"] == close([chances[k] for k in (0, 3, 40, 41)])
    assert result["at_least"] == close([sum(chances[k:]) for k in (0, 3, 40, 41)])
    assert (result["mean"], result["variance"]) == (5, 5 * 7 / 8)
    assert run("counts", law={"family": "poisson", "mean": 2}, counts=[1])["cumulative"] == close([3 * math.exp(-2)])


def test_the_usual_table_entries():
    def rounded(digits, **request):
        return [round(value, digits) for value in run("tables", **request)["values"]]

    assert rounded(4, function="phi", arguments=[-1, 1.96]) == [0.1587, 0.975]
    assert rounded(3, function="phi-inverse", arguments=[0.95]) == [1.645]
    assert rounded(4, function="gamma")[50] == 0.8862
    assert rounded(3, function="chi-square", degrees_of_freedom=18, arguments=[0.025, 0.975]) == [8.231, 31.526]


@pytest.mark.parametrize("wrap", [dict, alone])
def test_renewal_of_two_stage_lives_has_a_closed_form(wrap):
    times = np.array([1e-3, 0.4, 3, 200])
    law = wrap({"family": "gamma", "shape": 2, "scale": 1})
    result = run("renewal", law=law, population=10, times=times.tolist(), generations=3)
    assert result["failures_per_time"] == close(-5 * np.expm1(-2 * times), 1e-5)
    assert result["expected_failures"] == close(5 * times + 2.5 * np.expm1(-2 * times), 1e-5)
    assert result["generations"][2] == pytest.approx(10 * stats.gamma.pdf(times, 6), abs=1e-5)
    assert result["steady_failures_per_time"] == close(5, 1e-9)


def test_renewal_of_other_lives():
    times = [1000, 2100, 7500, 1e5]
    exact = [sum(stats.norm.pdf(time, 1000 * n, 150 * math.sqrt(n)) for n in range(1, 200)) for time in times]
    assert run("renewal", law=NORMAL, times=times)["failures_per_time"] == close(exact)
    assert run("renewal", law=alone(NORMAL), times=times)["failures_per_time"] == close(exact, 1e-5)
    result = run("renewal", law={"family": "uniform", "low": 0, "high": 1}, times=[0.7])
    assert (result["failures_per_time"], result["expected_failures"]) == (
        close([math.exp(0.7)], 1e-5),
        close([math.expm1(0.7)], 1e-5),
    )
    ending = {"family": "hazard", "points": [[0, 0.1], [1, 0.1], [1, 0]]}
    assert run("renewal", law=ending, times=[50])["expected_failures"] == close([math.expm1(0.1)], 1e-5)
    falling = {"family": "gamma", "shape": 0.5, "scale": 1}
    expected = run("renewal", law=falling, times=[0.1, 5])["failures_per_time"]
    assert run("renewal", law=alone(falling), times=[0.1, 5])["failures_per_time"] == close(expected, 1e-4)


@pytest.mark.parametrize(
    ("operation", "request_", "message"),
    [
        ("evaluate", {"law": NORMAL, "times": [5, -1]}, "times.1: '-1' is negative"),
        ("evaluate", {"law": NORMAL, "times": [True]}, "times.0: 'true' is not a number"),
        ("evaluate", {"law": NORMAL, "probabilities": [10]}, "write 0.1"),
        ("counts", {"law": NORMAL}, "Accepted: binomial, poisson"),
        ("counts", {"law": {"family": "poisson", "rate": 1}}, "law.time: This field is missing"),
        ("tables", {"function": "chi-square"}, "degrees_of_freedom: This field is missing"),
        ("tables", {"function": "gamma", "arguments": [1, 0]}, "arguments.1: 0 is out of range"),
    ],
)
def test_bad_input(operation, request_, message):
    assert message in refusal("distributions", operation, request_)
