"""Maintenance against closed forms, and against searching the cost directly."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import relia
from oracles import close, exponential, refusal, weibull

COSTS = {"cost_preventive": 1, "cost_failure": 5}
LEVELS = {"initial": 10, "warning": 7, "critical": 6}
RANDOM = {"preventable_share": 0.7, "search": {"kind": "random", "rate": 0.5}}
ORDERED = {"preventable_share": 0.7, "search": {"kind": "ordered", "error": 0.1, "required_time": 4}}
VARYING = {"preventable_share": 0.7, "search": {"kind": "random", "rate": [[0, 1], [2, 0.2]]}}


def run(operation, request=(), **more):
    return relia.calculate("pm", operation, dict(request) | more)


def least(cost, low, high):
    trials = np.linspace(low, high, 60)
    place = np.argmin([cost(each) for each in trials])
    found = optimize.minimize_scalar(cost, bracket=tuple(trials[place - 1 : place + 2]), tol=1e-10)
    return found.x, found.fun


@pytest.mark.parametrize("sign", [1, -1])
def test_prognosis_of_a_falling_and_a_rising_parameter(sign):
    request = {name: sign * level for name, level in LEVELS.items()} | {"measurements": [[500, sign * 9]]}
    result = run("prognosis", request, initial_sd=0.3, drift_sd=4e-4, times=[1000], steps=True)
    assert [result[name] for name in ("drift_rate", "total_reserve", "preventive_reserve", "period")] == close(
        [0.002, 4, 1, 500]
    )
    assert (result["direction"], result["unreliability"]) == (
        "falling" if sign > 0 else "rising",
        close([stats.norm.sf(4)]),
    )


def test_several_measurements_and_no_drift():
    times, levels = [100, 300, 600], [9.9, 9.3, 8.9]
    request = LEVELS | {"measurements": list(zip(times, levels, strict=True))}
    assert run("prognosis", request)["drift_rate"] == close((10 + 210 + 660) / 460_000)
    fitted = run("prognosis", request, initial=None)
    assert (-fitted["drift_rate"], fitted["initial"]) == close(tuple(np.polyfit(times, levels, 1)))
    away = run("prognosis", LEVELS, measurements=[[500, 11]])
    assert (away["period"], "does not drift" in away["notes"][0]) == (None, True)


@pytest.mark.parametrize("share", [0, 0.7, 1])
def test_the_failure_mix_by_the_corrected_formula(share):
    times = np.array([0, 500, 4000])
    result = run("failure-mix", preventable_share=share, mean=800, sd=400, rate=5e-4, times=times, steps=True)
    works = share * stats.norm.cdf((800 - times) / 400) / stats.norm.cdf(2) + (1 - share) * np.exp(-5e-4 * times)
    density = share * stats.norm.pdf(times, 800, 400) / stats.norm.cdf(2) + (1 - share) * 5e-4 * np.exp(-5e-4 * times)
    assert (result["reliability"], result["hazard"]) == (close(works), close(density / works))
    assert result["mttf"] == close(share * stats.truncnorm.mean(-2, np.inf, 800, 400) + (1 - share) * 2000, 1e-9)


def test_work_time():
    result = run(
        "work-time", random_jobs=[{"mean": 1.5, "sd": 0.4}, {"mean": 0.5, "sd": 0.3}], fixed_jobs=[1.5], elements=70
    )
    assert (result["work_time"], result["sd"], result["productivity"]) == close((3.5, 0.5, 20))
    assert run("work-time", random_jobs=[2])["sd"] is None


@pytest.mark.parametrize(
    ("method", "found"), [(RANDOM, 1 - math.exp(-1.5)), (ORDERED, 0.675), (VARYING, 1 - math.exp(-1.4))]
)
def test_efficiency_and_the_time_for_a_gain(method, found):
    result = run("efficiency", method, duration=3, steps=True)
    assert (result["efficiency"], result["gain"]) == close((0.7 * found, 1 / (1 - 0.7 * found)))
    assert run("efficiency", method, gain=result["gain"])["duration"] == close(3, 1e-10)


def test_methods_are_ranked_by_what_they_add():
    methods = {"none": RANDOM | {"duration": 0, "cost": 1}, "a": RANDOM | {"duration": 3, "cost": 120}}
    result = run("compare", methods=methods | {"b": ORDERED | {"duration": 4, "cost": 80}})
    assert [(row["name"], row["beaten_by"]) for row in result["methods"]] == [("b", []), ("a", ["b"]), ("none", [])]
    assert result["methods"][0]["gain_per_cost"] == close(1 / 0.37 / 80)


@given(st.floats(1.001, 30), st.integers(-30, 30), st.sampled_from([1e-9, 0.2, 1, 1000]))
def test_minimal_repair_has_a_closed_form_in_any_unit(shape, power, ratio):
    result = run(
        "interval", policy="minimal-repair", law=weibull(shape, 10.0**power), cost_preventive=ratio, cost_failure=1
    )
    best = 10.0**power * (ratio / (shape - 1)) ** (1 / shape)
    assert (result["interval"], result["cost_rate"]) == close((best, ratio * shape / (shape - 1) / best), 1e-9)


@settings(max_examples=15)
@given(st.floats(1.8, 6), st.floats(4, 60))
def test_age_replacement_and_availability_agree_with_a_direct_search(shape, ratio):
    def cost(age):
        works = math.exp(-((age / 1000) ** shape))
        return (works + ratio * (1 - works)) / integrate.quad(lambda t: math.exp(-((t / 1000) ** shape)), 0, age)[0]

    best, rate = least(cost, 20, 2000)
    result = run("interval", policy="age", law=weibull(shape, 1000), cost_preventive=1, cost_failure=ratio)
    assert (result["interval"], result["cost_rate"]) == (close(best, 1e-6), close(rate, 1e-9))
    result = run(
        "interval", policy="availability", law=weibull(shape, 1000), downtime_preventive=1, downtime_failure=ratio
    )
    assert (result["interval"], result["availability"]) == (close(best, 1e-6), close(1 / (1 + rate)))


@pytest.mark.parametrize("is_numerical", [False, True])
def test_block_replacement_of_two_stage_lives(is_numerical):
    law = {"family": "gamma", "shape": 2, "scale": 1}
    best, rate = least(lambda time: (1 + 10 * (time / 2 + math.expm1(-2 * time) / 4)) / time, 0.1, 3)
    law = {"family": "competing", "laws": [law]} if is_numerical else law
    result = run("interval", policy="block", law=law, cost_preventive=1, cost_failure=10)
    assert (result["interval"], result["cost_rate"]) == close((best, rate), 1e-5)


@pytest.mark.parametrize("policy", ["minimal-repair", "age", "block"])
def test_the_end_of_a_failure_free_time_is_a_sharp_minimum(policy):
    result = run("interval", COSTS, policy=policy, law=exponential(0.01) | {"location": 300})
    assert (result["interval"], result["cost_rate"]) == close((300, 1 / 300), 1e-8)


def test_the_better_of_two_minima_and_a_bounded_life():
    early, late = ({"family": "normal", "mean": mean, "sd": 10} for mean in (100, 1000))
    for share, expected in ((0.05, (900, 1000)), (0.6, (50, 100))):
        law = {"family": "mixture", "laws": [early, late], "weights": [share, round(1 - share, 2)]}
        assert (
            expected[0]
            < run("interval", policy="age", law=law, cost_preventive=1, cost_failure=20)["interval"]
            < expected[1]
        )
    uniform = {"family": "uniform", "low": 0, "high": 1}
    assert run("interval", COSTS, policy="age", law=uniform)["interval"] == close(0.5)


@pytest.mark.parametrize(
    ("policy", "law", "costs", "rate", "reason"),
    [
        *((policy, exponential(0.001), COSTS, 0.005, "does not rise") for policy in ("minimal-repair", "age", "block")),
        ("minimal-repair", weibull(0.99, 10), COSTS, 0, "does not rise"),
        ("age", weibull(0.5, 10), COSTS, 0.25, "does not rise"),
        ("age", weibull(2, 1), {"cost_preventive": 5, "cost_failure": 5}, 5 / math.gamma(1.5), "no less than"),
        ("block", weibull(2, 1), {"cost_preventive": 3, "cost_failure": 5}, 5 / math.gamma(1.5), "too little"),
        ("minimal-repair", {"family": "lognormal", "mu": 5, "sigma": 0.3}, COSTS, 0, "falls again"),
    ],
)
def test_when_maintenance_never_pays(policy, law, costs, rate, reason):
    result = run("interval", costs, policy=policy, law=law, steps=True)
    assert (result["interval"], result["cost_rate"]) == (None, close(rate, 1e-9))
    assert reason in result["reason"]


def test_a_floor_and_periodic_renewal():
    assert run("interval", policy="reliability-floor", law=exponential(0.01), floor=0.7)["interval"] == close(
        -100 * math.log(0.7)
    )
    result = run("renewed", law=weibull(3, 1000), interval=400, times=[1000], steps=True)
    assert (result["reliability"], result["hazard"]) == (close([math.exp(-2 * 0.064 - 0.008)]), close([1.2e-4]))
    assert (result["mean_hazard"], result["midpoint_hazard"]) == close((1.6e-4, 2.4e-4))
    assert result["mttf"] == close(
        integrate.quad(stats.weibull_min(3, scale=1000).sf, 0, 400)[0] / -math.expm1(-0.064), 1e-9
    )
    assert "does not lengthen" in run("renewed", law=exponential(1), interval=1)["notes"][0]


def test_the_cost_of_reliability():
    result = run("cost-of-reliability", production={"coefficient": 10, "fixed": 7}, maintenance={"coefficient": 4000})
    assert (result["reliability"], result["total_cost"]) == close((0.95, 407), 1e-8)
    points = [[reliability, 10 / (1 - reliability)] for reliability in np.linspace(0.8, 0.99, 200).tolist()]
    result = run("cost-of-reliability", production={"points": points}, maintenance={"points": [[0.5, 2000], [1, 0]]})
    assert result["reliability"] == close(0.95, 1e-4)
    result = run("cost-of-reliability", production={"points": points}, maintenance={"coefficient": 1})
    assert (result["reliability"], "an end of the range" in result["notes"][0]) == (close(0.8), True)


@pytest.mark.parametrize(
    ("operation", "request_", "message"),
    [
        ("prognosis", LEVELS | {"warning": 5, "drift_rate": 1}, "warning: 5 does not lie between"),
        ("prognosis", LEVELS | {"measurements": [[-5, 9]]}, "measurements.0.0: '-5.0' is negative"),
        ("prognosis", LEVELS | {"measurements": [[0, 9]]}, "shows no drift"),
        ("prognosis", LEVELS, "exactly one of measurements, drift_rate"),
        ("efficiency", RANDOM | {"gain": 4}, "to below 3.333"),
        ("efficiency", ORDERED | {"gain": 3}, "to below 2.70"),
        ("efficiency", RANDOM | {"duration": 1, "search": {"kind": "lucky"}}, "search.kind: 'lucky' is not a kind"),
        ("compare", {"methods": {"a": RANDOM | {"duration": 1}}}, "methods.a.cost: Missing data"),
        (
            "interval",
            COSTS | {"policy": "availability", "law": weibull(2, 1)},
            "downtime_preventive: This field is missing",
        ),
        ("renewed", {"law": {"family": "uniform", "low": 0, "high": 1}, "interval": 2}, "Nothing survives this long"),
        (
            "cost-of-reliability",
            {"production": {"points": [[0.5, 9], [0.9, 1]]}, "maintenance": {"coefficient": 1}},
            "does not rise",
        ),
    ],
)
def test_bad_input(operation, request_, message):
    assert message in refusal("pm", operation, request_)
