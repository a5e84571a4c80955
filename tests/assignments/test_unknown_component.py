import hashlib
import json
import re
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal
from functools import reduce

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from relia import InputError
from relia_assignments.operations import as_plugin

PLUGIN = as_plugin("unknown-component")


def variants(seed, count, **options):
    return PLUGIN.operation("variants")({"seed": seed, "count": count, "options": options})["variants"]


def nested(text):
    text = re.sub(r"(series|parallel)\(", r'{"\1": [', re.sub(r"R\d+", r'"\g<0>"', text))
    return json.loads(text.replace(")", "]}"))


def solve_by_enumeration(diagram, problem):
    fails, works = (oracles.probability(diagram, problem["components"] | {problem["unknown"]: end}) for end in (0, 1))
    return float((problem["system_reliability"] - fails) / (works - fails))


def solve_by_hand(problem, order, one_at_a_time):
    """Every product and quotient rounded to four decimals."""

    def rounded(number):
        return number.quantize(Decimal("0.0001"), ROUND_HALF_UP)

    def product(factors):
        return reduce(lambda a, b: rounded(a * b), order(factors))

    def flip(word, number):
        return number if word == "series" else 1 - number

    def collapse(node):
        if isinstance(node, str):
            return Decimal(str(problem["components"][node]))
        [(word, members)] = node.items()
        return flip(word, product([flip(word, collapse(member)) for member in members]))

    node, value = nested(problem["diagram"]), Decimal(str(problem["system_reliability"]))
    while not isinstance(node, str):
        [(word, members)] = node.items()
        [node] = [member for member in members if problem["unknown"] in oracles.names_in(member)]
        factors = [flip(word, collapse(member)) for member in members if member is not node]
        divisors = order(factors) if one_at_a_time else [product(factors)]
        value = flip(word, reduce(lambda a, b: rounded(a / b), divisors, flip(word, value)))
    return float(value)


@pytest.fixture(scope="module")
def batch():
    return variants(2027, 300)


@given(st.integers() | st.text(max_size=10), st.integers(2, 12))
def test_every_key_earns_full_marks_and_a_blank_none(seed, blocks):
    [variant] = json.loads(json.dumps(variants(seed, 1, min_blocks=blocks, max_blocks=blocks)))
    grade = PLUGIN.operation("grade")
    assert len(variant["problem"]["components"]) == blocks - 1
    assert grade({"problem": variant["problem"], "answer": variant["key"]})["points"] == 5
    assert grade({"problem": variant["problem"], "answer": {}})["points"] == 0


def test_keys_follow_from_the_displayed_numbers_and_are_plausible(batch):
    for variant in batch:
        expected = solve_by_enumeration(nested(variant["problem"]["diagram"]), variant["problem"])
        assert variant["key"]["reliability"] == oracles.close(expected, 1e-10)
        assert 0.55 <= expected <= 0.98


@pytest.mark.parametrize("order", [list, sorted, lambda factors: factors[::-1]])
@pytest.mark.parametrize("one_at_a_time", [False, True])
def test_hand_work_lands_within_the_tolerance(batch, order, one_at_a_time):
    for variant in batch:
        by_hand = round(solve_by_hand(variant["problem"], order, one_at_a_time), 3)
        assert abs(by_hand - variant["key"]["reliability"]) <= 0.002


def test_shortcuts_miss(batch):
    for variant in batch:
        problem, key = variant["problem"], variant["key"]["reliability"]
        swapped = re.sub(
            "series|parallel", lambda m: "series" if m[0] == "parallel" else "parallel", problem["diagram"]
        )
        shortcuts = [*problem["components"].values(), problem["system_reliability"], 1 - problem["system_reliability"]]
        shortcuts += [1 - key, solve_by_enumeration(nested(swapped), problem)]
        assert min(abs(shortcut - key) for shortcut in shortcuts) > 0.002


def test_variants_differ_in_shape(batch):
    diagrams = Counter(variant["problem"]["diagram"] for variant in batch)
    assert len(diagrams) > 120
    assert max(diagrams.values()) < 15
    assert {len(variant["problem"]["components"]) + 1 for variant in batch} == {4, 5, 6, 7}
    assert len({variant["problem"]["statement"] for variant in batch}) == len(batch)


def test_the_worked_solution_ends_at_the_key(batch):
    for variant in batch:
        [last] = [line for line in variant["solution"] if line.startswith(variant["problem"]["unknown"] + " = ")]
        assert abs(float(last.split()[-1]) - variant["key"]["reliability"]) <= 0.002


def test_one_seed_gives_the_same_variants_everywhere(batch):
    """The digest pins the generator: instructors' printed sheets depend on it never changing."""
    fields = ("diagram", "components", "system_reliability", "unknown")
    problems = json.dumps([[variant["problem"][field] for field in fields] for variant in batch])
    assert hashlib.sha256(problems.encode()).hexdigest()[:16] == "f78782cf1d0ef1cd"
    assert variants("2027", 5) == batch[:5]
    assert variants(2028, 5) != batch[:5]


def test_options_set_size_depth_and_range():
    def depth(node):
        return 0 if isinstance(node, str) else 1 + max(map(depth, *node.values()))

    options = {"min_blocks": 8, "max_blocks": 9, "min_depth": 3, "max_depth": 3, "tolerance": "0,005"}
    for variant in variants(1, 30, **options, min_reliability=0.7, max_reliability="90%"):
        problem = variant["problem"]
        assert (len(problem["components"]) in (7, 8), depth(nested(problem["diagram"]))) == (True, 3)
        assert all(0.7 <= value <= 0.9 for value in [*problem["components"].values(), variant["key"]["reliability"]])
        assert problem["tolerance"] == 0.005


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_blocks": 6, "max_blocks": 5}, "options.min_blocks: 6 is above max_blocks"),
        ({"max_blocks": 3, "min_depth": 3}, "3 levels take at least 4 blocks"),
        ({"min_reliability": 0.911, "max_reliability": 0.912}, "No reliability with two decimals"),
        ({"tolerance": 0.00001}, "No fair problem"),
        ({"blocks": 5}, "Did you mean"),
    ],
)
def test_options_that_cannot_work(options, message):
    with pytest.raises(InputError, match=message):
        variants(1, 1, **options)
