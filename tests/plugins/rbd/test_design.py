"""Importance and redundancy against trying everything."""

from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import relia
from oracles import NAMES, close, diagrams, names_in, probabilities, probability, refusal
from relia_rbd.fields import BRIDGE, PUMPS

BRIDGE_BY_PATHS = {"parallel": [{"series": list(path)} for path in ("AC", "BD", "AED", "BEC")]}


@given(diagrams, probabilities)
def test_importance_agrees_with_enumeration(diagram, values):
    result = relia.calculate("rbd", "importance", {"diagram": diagram, "components": values})
    fails = 1 - probability(diagram, values)
    for name, found in result["components"].items():
        if_failed, if_good = (1 - probability(diagram, values | {name: state}) for state in (0, 1))
        assert found["birnbaum"] == pytest.approx(float(if_failed - if_good), abs=1e-15)
        assert found["raw"] == (close(if_failed / fails) if fails else None)
        assert found["rrw"] == (close(fails / if_good) if if_good else None)
    assert set(result["components"]) == names_in(diagram)


def cheapest_by_trying(diagram, values, costs, target):
    def reliability(added):
        return probability(
            diagram, values | {n: 1 - (1 - Fraction(str(values[n]))) ** (1 + k) for n, k in added.items()}
        )

    designs = [dict(zip(costs, numbers, strict=True)) for numbers in product(range(3), repeat=len(costs))]
    designs.sort(key=lambda added: sum(costs[name] * number for name, number in added.items()))
    best = next((added for added in designs if reliability(added) >= Fraction(str(target))), None)
    return best and sum(costs[name] * number for name, number in best.items())


@given(
    st.one_of(diagrams, st.just(BRIDGE_BY_PATHS)),
    st.fixed_dictionaries(dict.fromkeys(NAMES, st.sampled_from([0.3, 0.5, 0.6, 0.8]))),
    st.lists(st.integers(1, 9), min_size=3, max_size=3),
    st.sampled_from([0.5, 0.75, 0.9, 0.96]),
)
def test_redundancy_is_the_cheapest_of_all_designs(diagram, values, prices, target):
    costs = dict(zip(sorted(names_in(diagram)), prices, strict=False))
    expected = cheapest_by_trying(diagram, values, costs, target)
    request = {"components": values, "costs": costs, "target": target, "max_added": 2}
    request["diagram"] = BRIDGE if diagram is BRIDGE_BY_PATHS else diagram
    if expected is None:
        assert "the system reaches only" in refusal("rbd", "redundancy", request)
    else:
        result = relia.calculate("rbd", "redundancy", request)
        assert (result["cost"], result["reliability"] >= target - 1e-12) == (expected, True)


def test_a_hundred_stages_agree_with_a_table_by_cost():
    values = {f"S{n}": 0.7 + n % 29 / 100 for n in range(100)}
    costs = {name: 1 + n % 7 for n, name in enumerate(values)}
    best = {0: 1.0}
    for name, cost in costs.items():
        options = [
            (spent + cost * k, p * (1 - (1 - values[name]) ** (k + 1))) for spent, p in best.items() for k in range(6)
        ]
        best = dict(sorted(options))
    request = {"diagram": {"series": list(values)}, "components": values, "costs": costs, "target": 0.95}
    assert relia.calculate("rbd", "redundancy", request)["cost"] == min(c for c, p in best.items() if p >= 0.95)


def test_a_cost_for_a_misspelt_block():
    assert "Did you mean 'motor'" in refusal("rbd", "redundancy", PUMPS | {"costs": {"motr": 1}, "target": 0.6})


def test_a_named_switch_is_in_the_minimal_sets():
    request = {"diagram": "standby(A, B, C, switch=S)"}
    assert relia.calculate("rbd", "cut-sets", request)["cut_sets"] == [["A", "S"], ["A", "B", "C"]]
    assert relia.calculate("rbd", "path-sets", request | {"max_order": 1})["path_sets"] == [["A"]]
