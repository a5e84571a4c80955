"""Networks against trying every state."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import relia
from oracles import NAMES, chance_that, close, grid, minimal_sets, probabilities, refusal
from relia_rbd.fields import BRIDGE

JUNCTIONS = ["s", "t", "u", "v", "w"]
BLOCKS = [*NAMES, "H"]
ends = st.permutations(JUNCTIONS).map(lambda order: order[:2])


@st.composite
def networks(draw):
    """The network, and the junctions that can fail. A block may lie on several links, and a link may have none."""
    network = {"source": "s", "sink": "t", "links": [], "one_way_links": []}
    for place, pair in enumerate(draw(st.lists(ends, min_size=5, max_size=10))):
        block = draw(st.sampled_from([[BLOCKS[place % 8]]] * 7 + [[], ["A"]]))
        network[draw(st.sampled_from(["links", "links", "one_way_links"]))].append(pair + block)
    assume(joins(network, {*BLOCKS}, []))
    touched = sorted({end for link in network["links"] + network["one_way_links"] for end in link[:2]})
    return network, draw(st.lists(st.sampled_from(touched), max_size=2, unique=True))


def joins(network, working, failing):
    ways = network["one_way_links"] + network["links"] + [[b, a, *block] for a, b, *block in network["links"]]
    up = {junction for junction in JUNCTIONS if junction in working or junction not in failing}
    reached = {"s"} & up
    for _ in JUNCTIONS:
        reached |= {b for a, b, *block in ways if a in reached and b in up and set(block) <= working}
    return "t" in reached


def values_for(network, failing, values):
    used = {block for link in network["links"] + network["one_way_links"] for block in link[2:]}
    return {name: values.get(name, 0.85) for name in [*sorted(used), *failing]}


@given(networks(), probabilities)
def test_reliability_steps_and_dual_tree_agree_with_enumeration(drawn, values):
    network, failing = drawn
    request = {"diagram": {"network": network}, "components": values_for(network, failing, values)}
    expected = chance_that(lambda working: joins(network, working, failing), request["components"])
    result = relia.calculate("rbd", "reliability", request | {"steps": True})
    assert (result["reliability"], result["unreliability"]) == (close(expected), close(1 - expected))
    assert result["steps"][-1]["reliability"] == close(expected)
    tree = relia.calculate("rbd", "fault-tree", request)["tree"]
    assert relia.calculate("fta", "probability", {"tree": tree})["probability"] == close(1 - expected)


@given(networks())
def test_minimal_sets_agree_with_enumeration(drawn):
    network, failing = drawn
    request = {"diagram": {"network": network}, "components": values_for(network, failing, {})}
    names = set(request["components"])
    paths = minimal_sets(lambda working: joins(network, working, failing), names)
    cuts = minimal_sets(lambda failed: not joins(network, names - failed, failing), names)
    assert relia.calculate("rbd", "path-sets", request)["path_sets"] == paths
    assert relia.calculate("rbd", "cut-sets", request)["cut_sets"] == cuts


def test_the_paths_across_a_grid_are_the_published_number():
    # OEIS A007764: self-avoiding walks from corner to corner.
    counts = [relia.calculate("rbd", "path-sets", {"diagram": grid(n)["diagram"], "limit": 0})["count"] for n in (3, 6)]
    assert counts == [12, 1262816]


def test_a_grid_that_hardly_ever_fails():
    # Two cuts of two links lie at the corners, and all others have more.
    request = grid(7, {"unreliability": 1e-15})
    assert relia.calculate("rbd", "reliability", request)["unreliability"] == close(2e-30)


def test_a_bridge_is_worked_by_pivoting_on_its_middle():
    request = {"diagram": BRIDGE, "components": dict.fromkeys("ABCDE", 0.9), "steps": True, "formula": True}
    result = relia.calculate("rbd", "reliability", request)
    assert result["steps"][-1]["text"].startswith("Rs = E · [Rs|E=1] + (1 − E) · [Rs|E=0]")
    expected = 2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5
    assert (result["reliability"], eval(result["formula"]["text"], request["components"])) == close((expected,) * 2)


@pytest.mark.parametrize("unknown", ["E", "a"])
def test_an_unknown_link_or_junction(unknown):
    values = {"A": 0.9, "B": 0.8, "C": 0.85, "D": 0.95, "E": 0.7, "a": 0.6}
    target = relia.calculate("rbd", "reliability", {"diagram": BRIDGE, "components": values})["reliability"]
    expected = values.pop(unknown)
    request = {"diagram": BRIDGE, "components": values, "unknown": unknown, "system_reliability": target, "steps": True}
    result = relia.calculate("rbd", "solve-unknown", request)
    assert (result["reliability"], result["steps"][-1]["reliability"]) == close((expected,) * 2, 1e-10)


def test_a_long_chain_of_bridges():
    links = [
        [f"{a}{n}", f"{b}{n}" if b != "s" else f"s{n + 1}", f"{a}{b}{n}"]
        for n in range(400)
        for a, b in ("sa", "sb", "ab", "as", "bs")
    ]
    request = {
        "diagram": {"network": {"source": "s0", "sink": "s400", "links": links}},
        "components": {block: 0.9 for _, _, block in links},
    }
    assert relia.calculate("rbd", "reliability", request)["reliability"] == close(0.97848**400)


def test_a_bypassed_network_within_a_group():
    bypassed = {"network": {"source": "s", "sink": "t", "links": [["s", "t", "B"], ["s", "t"]]}}
    request = {"diagram": {"series": ["A", {"parallel": [bypassed]}]}, "components": {"A": 0.5, "B": 0.5}}
    assert relia.calculate("rbd", "reliability", request | {"steps": True})["steps"][-1]["reliability"] == 0.5
    assert "bypass a standby unit" in refusal("rbd", "reliability", request | {"diagram": {"standby": ["A", bypassed]}})


def test_a_dead_end_is_pointed_out():
    diagram = {"network": {"source": "s", "sink": "t", "links": [["s", "t", "A"], ["s", "typo", "B"]]}}
    result = relia.calculate("rbd", "reliability", {"diagram": diagram, "components": {"A": 0.5, "B": 0.5}})
    assert (result["reliability"], result["notes"]) == (0.5, ["On no path that matters, so without effect: B."])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sink": "Out"}, "diagram.network.sink: No link touches 'Out'. Did you mean 'out'"),
        ({"sink": "in"}, "'in' is the source too"),
        ({"links": [["in", "a", "A"], ["b", "out", "B"]]}, "No path leads from 'in' to 'out'"),
        ({"links": [], "one_way_links": [["out", "in", "A"]]}, "No path leads"),
        ({"links": [["in", "in", "A"]]}, "links.0: The link leads from 'in' to itself"),
        ({"links": [["in", "out", "A", "B"]]}, "links.0: There are 4 entries"),
    ],
)
def test_bad_networks(change, message):
    request = {"diagram": {"network": BRIDGE["network"] | change}, "components": {}}
    assert message in refusal("rbd", "reliability", request)


def test_a_network_too_wide_is_refused_at_once():
    links = [[a, b, f"{a}-{b}"] for a in range(70) for b in range(a)]
    request = {
        "diagram": {"network": {"source": 0, "sink": 1, "links": links}},
        "components": {block: 0.5 for _, _, block in links},
    }
    with pytest.raises(relia.ReliaError, match="too wide"):
        relia.calculate("rbd", "reliability", request)
