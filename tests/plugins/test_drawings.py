"""Drawings are well-formed, keep text as text, and let no two boxes overlap."""

from itertools import combinations
from xml.etree import ElementTree

import pytest
from hypothesis import given

import relia
from oracles import diagrams, grid, names_in, refusal, trees
from relia.svg import text_width, wrap

HOSTILE = "<script>alert(1)</script> & ]]> Главни електромотор 冷却系统的主电动机发生故障无法启动"


def checked(plugin, request):
    """The drawing's lines of text."""
    result = relia.calculate(plugin, "draw", request)
    root = ElementTree.fromstring(result["svg"])
    tags = {element.tag.partition("}")[2] for element in root.iter()}
    assert tags <= {"svg", "title", "desc", "g", "rect", "path", "polyline", "text"}
    assert root.find("{*}desc").text == result["alternative"]
    (left, top, width, height), *boxes = (
        [float(box.get(name)) for name in ("x", "y", "width", "height")] for box in root.iterfind(".//{*}rect")
    )
    assert all(left < x and x + w < left + width and top < y and y + h < top + height for x, y, w, h in boxes)
    for (x, y, w, h), (other_x, other_y, other_w, other_h) in combinations(boxes, 2):
        assert x + w < other_x or other_x + other_w < x or y + h < other_y or other_y + other_h < y
    return [text.text for text in root.iterfind(".//{*}text")]


@given(diagrams)
def test_random_diagrams(diagram):
    assert names_in(diagram) <= set(checked("rbd", {"diagram": diagram, "descriptions": {"A": HOSTILE}}))


@given(trees)
def test_random_trees(gate):
    assert names_in(gate) <= set(checked("fta", {"tree": {"gates": {"T": gate}, "descriptions": {"A": HOSTILE}}}))


def test_sixty_elements():
    assert checked("rbd", grid(6)).count("0.9") == 60
    assert len(checked("rbd", {"diagram": {"series": [f"block{n}" for n in range(60)]}})) == 60
    gates = {f"G{n}": f"G{2 * n} * G{2 * n + 1} + A{n} + B{n}" for n in range(1, 12)}
    assert {"G1", "G23", "B11"} <= set(checked("fta", {"tree": {"gates": gates}}))


def test_a_tree_shows_its_probabilities_and_a_shared_gate_once():
    tree = {"gates": {"T": "G * (G + C)", "G": "A + B"}, "events": {"A": 0.5, "B": 0.5, "C": 0.1}}
    lines = checked("fta", {"tree": tree})
    assert (lines.count("G"), lines.count("A"), lines.count("P = 0.75")) == (2, 1, 3)


@pytest.mark.parametrize("text", [HOSTILE, "x" * 60, "short"])
def test_wrapping_loses_nothing(text):
    lines = wrap(text, 130, 20)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert max(map(text_width, lines)) <= 130


def test_too_much_to_draw():
    names = [f"B{n}" for n in range(400)]
    assert "too large to draw" in refusal("rbd", "draw", {"diagram": {"series": names}})
    assert "too large to draw" in refusal("fta", "draw", {"tree": {"or": names}})
