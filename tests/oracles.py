"""Random models as nested JSON, and their values by trying every state. Nothing here uses relia's logic."""

import copy
import os
from fractions import Fraction
from itertools import product
from math import prod

import pytest
from hypothesis import strategies as st

import relia

NAMES = list("ABCDEFG")
probabilities = st.fixed_dictionaries({name: st.integers(0, 100).map(lambda n: n / 100) for name in NAMES})


def _models(words, negation):
    def extend(inner):
        members = st.lists(inner, min_size=1, max_size=4)
        voting = members.flatmap(lambda of: st.integers(1, len(of)).map(lambda k: {"atleast": {"k": k, "of": of}}))
        groups = [members.map(lambda of, word=word: {word: of}) for word in words]
        return st.one_of(*groups, voting, *([inner.map(lambda one: {"not": one})] if negation else []))

    return extend(st.recursive(st.sampled_from(NAMES), extend, max_leaves=8))


diagrams = _models(["series", "parallel"], negation=False)
coherent_trees = _models(["and", "or"], negation=False)
trees = _models(["and", "or", "xor"], negation=True)


def value(model, true):
    if isinstance(model, str):
        return model in true
    [(word, members)] = model.items()
    if word == "not":
        return not value(members, true)
    if word == "atleast":
        return sum(value(each, true) for each in members["of"]) >= members["k"]
    values = [value(each, true) for each in members]
    return sum(values) % 2 == 1 if word == "xor" else all(values) if word in ("and", "series") else any(values)


def names_in(model):
    if isinstance(model, str):
        return {model}
    inner = model.get("of", model.values()) if isinstance(model, dict) else model
    return set().union(*map(names_in, inner))


def states(names):
    names = sorted(names)
    return [
        frozenset(name for name, is_true in zip(names, state, strict=True) if is_true)
        for state in product((False, True), repeat=len(names))
    ]


def chance_that(holds, chances):
    exact = {name: Fraction(str(chance)) for name, chance in chances.items()}
    return sum(prod(p if name in true else 1 - p for name, p in exact.items()) for true in states(exact) if holds(true))


def probability(model, chances):
    return chance_that(lambda true: value(model, true), {name: chances[name] for name in names_in(model)})


def minimal_sets(holds, names):
    solutions = [true for true in states(names) if holds(true)]
    minimal = [sorted(each) for each in solutions if not any(other < each for other in solutions)]
    return sorted(minimal, key=lambda each: (len(each), each))


def close(expected, rel=1e-12):
    """Relative only, so that a tiny number is not passed as zero."""
    return pytest.approx(float(expected) if isinstance(expected, Fraction) else expected, rel=rel, abs=0)


def refusal(plugin, operation, request):
    with pytest.raises(relia.InputError) as caught:
        relia.calculate(plugin, operation, request)
    return str(caught.value)


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def grid(side, component=0.9):
    """A request for a square grid, from corner to corner."""
    links = [
        [f"{row}.{column}", f"{row + down}.{column + 1 - down}", f"{'hv'[down]}{row}_{column}"]
        for row, column, down in product(range(side), range(side), (0, 1))
        if max(row + down, column + 1 - down) < side
    ]
    return {
        "diagram": {"network": {"source": "0.0", "sink": f"{side - 1}.{side - 1}", "links": links}},
        "components": {block: component for _, _, block in links},
    }


def exponential(rate):
    return {"family": "exponential", "rate": rate}


def weibull(shape, scale, **more):
    return {"family": "weibull", "shape": shape, "scale": scale, **more}


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


def with_value(request, path, value):
    changed = holder = copy.deepcopy(request)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return changed
