"""Importance, bounds, listings, events, common causes and uncertainty."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relia
from oracles import close, minimal_sets, names_in, probabilities, probability, refusal, trees, value, weibull
from relia.boolean import bdd


def fta(operation, gate, events, common_cause=None, **request):
    tree = {"gates": {"T": gate}, "events": events, "common_cause": common_cause or {}}
    return relia.calculate("fta", operation, {"tree": tree, **request})


@given(trees, probabilities)
def test_importance_agrees_with_enumeration(gate, values):
    top = probability(gate, values)
    for name, found in fta("importance", gate, values)["events"].items():
        if_so, if_not = (probability(gate, values | {name: state}) for state in (1, 0))
        assert found["birnbaum"] == pytest.approx(float(if_so - if_not), abs=1e-15)
        assert found["fussell_vesely"] == (pytest.approx(float(1 - if_not / top), rel=1e-9) if top else None)
        assert found["diagnostic"] == (close(if_so * Fraction(str(values[name])) / top) if top else None)
        assert found["raw"] == (close(if_so / top) if top else None)
        assert found["rrw"] == (close(top / if_not) if if_not else None)


def test_importance_keeps_a_tiny_remainder():
    found = fta("importance", "A * B + A * C + B * C * D", {"A": 0.5, "B": 0.5, "C": 0.5, "D": 1e-30})["events"]
    assert found["A"]["rrw"] == close(0.375 / 0.25e-30)


@given(trees, probabilities, st.integers(1, 4), st.sampled_from([0, 0.1, 0.25]))
def test_bounds_and_listings_agree_with_the_full_list(gate, values, max_order, floor):
    sets = minimal_sets(lambda true: value(gate, true), names_in(gate))
    chances = [math.prod(Fraction(str(values[name])) for name in names) for names in sets]
    result = fta("cut-sets", gate, values, max_order=max_order, min_probability=floor)
    kept = [(n, p) for n, p in zip(sets, chances, strict=True) if len(n) <= max_order and p >= Fraction(str(floor))]
    assert (result["count"], result["cut_sets"]) == (len(sets), [names for names, _ in kept])
    assert result["rare_event"] == close(sum(chances))
    assert result["min_cut_upper_bound"] == close(1 - math.prod(1 - p for p in chances))
    assert result["probability"] <= result["min_cut_upper_bound"] * (1 + 1e-12)
    table = fta("cut-sets", gate, values, sort="probability", table=True)["table"]
    assert [row["probability"] for row in table] == close(sorted(map(float, chances), reverse=True))


@pytest.mark.parametrize("seed", range(25))
def test_shared_gates_survive_simplifying_and_the_race(seed, monkeypatch):
    monkeypatch.setattr(bdd, "_HEAD_START", 5)
    draw = random.Random(seed)
    rows = np.arange(2**14)
    columns = {f"E{n}": rows >> n & 1 == 1 for n in range(14)}
    events = {name: draw.choice([0.1, 0.5, 0.8]) for name in columns}
    weights = np.prod([np.where(columns[name], p, 1 - p) for name, p in events.items()], axis=0)
    gates = {}
    for number in range(40):
        inputs = draw.sample(list(columns), 2) + draw.sample(list(columns)[-5:], draw.randint(0, 2))
        k = draw.choice([1, 1, 2, len(inputs), len(inputs)])
        gates[f"G{number}"] = f"{'not ' * (is_negated := draw.random() < 0.1)}atleast({k}, {', '.join(inputs)})"
        columns[f"G{number}"] = (sum(columns[name] for name in inputs) >= k) ^ is_negated
    tree = {"top": "G39", "gates": gates, "events": events}
    for wanted in (True, False):
        found = relia.calculate("fta", "probability", {"tree": tree, "gates": wanted})["gates"]
        assert found == {name: close(weights @ columns[name]) for name in found}
    assert relia.calculate("fta", "importance", {"tree": tree})["probability"] == close(weights @ columns["G39"])


def test_a_long_chain_that_shares_an_event():
    gates = {f"G{n}": f"G{n + 1} {'+' if n % 2 else '*'} (power + E{n})" for n in range(3000)} | {"G3000": "E3000"}
    events = {f"E{n}": 0.5 for n in range(3001)} | {"power": 0.1}
    result = relia.calculate("fta", "probability", {"tree": {"gates": gates, "events": events}})
    # Without the power cut, p = (1 + p) / 4 is the fixed point of each AND and OR.
    assert (result["probability"], list(result["gates"])) == (close(0.1 + 0.9 / 3), ["G0"])
    assert '"gates": true gives them all' in result["notes"][0]


def test_the_table_has_the_descriptions_and_negation_is_explained():
    tree = {
        "gates": {"T": "P1 + inhibit(S1, rain) * not P2"},
        "events": {"S1": {"kind": "secondary", "description": "Crack in\nthe roof"}},
        "descriptions": {"P1": "Прекид напајања"},
    }
    result = relia.calculate("fta", "cut-sets", {"tree": tree, "table": True})
    assert [row["description"] for row in result["table"]] == ["Прекид напајања", "Crack in the roof; rain"]
    assert not result["coherent"]
    assert "not prime implicants" in result["notes"][0]


def test_events_over_time_and_house_events():
    events = {"A": weibull(2, 1000), "B": {"failure_rate": 1e-3, "repair_rate": 0.009}, "C": 0.5, "winter": False}
    repaired = 0.1 * (1 - math.exp(-1))
    assert fta("probability", "A * B + C * winter", events, time=100)["probability"] == close(
        -math.expm1(-0.01) * repaired
    )
    assert fta("probability", "C * winter", events | {"winter": {"state": True}})["probability"] == 0.5
    assert fta("probability", "D", {"D": {"failure_rate": 1}}, time=200)["complement"] == close(math.exp(-200))


@pytest.mark.parametrize(
    ("group", "shares"),
    [
        ({"model": "beta-factor", "factors": 0.1}, (0.9, 0, 0.1)),
        ({"model": "mgl", "factors": [0.1, 0.3]}, (0.9, 0.1 * 0.7 / 2, 0.1 * 0.3)),
        ({"model": "alpha", "factors": [0.9, 0.07, 0.03]}, (0.9 / 1.13, 0.07 / 1.13, 3 * 0.03 / 1.13)),
        ({"model": "alpha", "factors": [0.9, 0.07, 0.03], "testing": "staggered"}, (0.9, 0.07 / 2, 0.03)),
    ],
)
def test_two_out_of_three_with_common_causes_is_the_textbook_sum(group, shares):
    one, two, three = (0.01 * share for share in shares)
    groups = {"pumps": group | {"members": ["A", "B", "C"]}}
    result = fta("probability", "atleast(2, A, B, C)", dict.fromkeys("ABC", 0.01), groups, bounds=True)
    assert result["rare_event"] == close(3 * one**2 + 3 * two + three)
    assert result["complement"] == close((1 - two) ** 3 * (1 - three) * (1 - 3 * one**2 + 2 * one**3))
    assert "'pumps' follows the" in result["notes"][0]


def test_a_product_of_lognormals_is_lognormal():
    events = {name: {"distribution": "lognormal", "median": 1e-4, "error_factor": 3} for name in "AB"}
    result = fta("uncertainty", "A * B", events, trials=200_000, seed=5)
    exact = stats.lognorm(math.sqrt(2) * math.log(3) / stats.norm.ppf(0.95), scale=1e-8)
    assert result["probability"] == close(exact.mean())
    assert abs(result["mean"] - exact.mean()) < 3 * result["standard_error"]
    assert [result["percentiles"][p] for p in ("5", "50", "95")] == close(exact.ppf([0.05, 0.5, 0.95]), 0.015)
    assert sum(result["histogram"]["counts"]) == 200_000
    assert result == fta("uncertainty", "A * B", events, trials=200_000, seed=5) != fta("uncertainty", "A * B", events)


def test_a_repeated_event_is_drawn_once_and_stray_draws_are_counted():
    result = fta("uncertainty", "A * (A + B)", {"A": {"distribution": "uniform", "low": 0, "high": 2}, "B": 0.5})
    assert result["mean"] == close(0.75, 0.02)
    assert "were moved to the nearer end: A (" in result["notes"][0]


GROUP = {"model": "beta-factor", "members": ["A", "B"], "factors": 0.1}


@pytest.mark.parametrize(
    ("events", "groups", "message"),
    [
        ({"A": weibull(2, 5)}, {}, "time: 'A' depends on time"),
        ({"A": {"kind": "secondry"}}, {}, "tree.events.A.kind: 'secondry' is unknown. Did you mean 'secondary'"),
        ({"A": {"kind": "house", "probability": 0.3}}, {}, "tree.events.A.probability: There is no such field"),
        ({"A": {"probability": 0.3, "failure_rate": 1}}, {}, "It cannot go with probability"),
        ({"A": {"distribution": "uniform", "low": 0.3, "high": 0.2}}, {}, "low end must be below"),
        ({"A": {"distribution": "gamma", "shape": 3, "scale": 1}}, {}, "tree.events.A: It comes to 3"),
        ({"A": 0.2}, {"g": GROUP}, "tree.common_cause.g.members: A, B do not have one probability"),
        ({}, {"g": GROUP, "h": GROUP}, "'A' is in two groups"),
        ({}, {"g": GROUP | {"model": "alpha", "factors": [0.5, 0.1]}}, "The factors add up to 0.6"),
        ({}, {"g": GROUP | {"model": "MGL", "factors": [0.5, 0.1]}}, "There are 2 factors"),
        ({}, {}, "No event's probability is uncertain"),
    ],
)
def test_bad_events_and_groups(events, groups, message):
    tree = {"gates": {"T": "A * B"}, "events": {"A": 0.1, "B": 0.1} | events, "common_cause": groups}
    assert message in refusal("fta", "uncertainty", {"tree": tree})
