"""What holds for all operations: examples work, charts are clean, and odd values never end in a traceback."""

import json
from contextlib import suppress
from xml.etree import ElementTree

import pytest

import relia
from oracles import places, with_value
from relia.registry import plugins

OPERATIONS = {f"{name}/{each.name}": each for name, plugin in plugins.working().items() for each in plugin.operations}
ODD = [None, True, "", "x", [], {}, [[]], -1, 0, 1, 0.5, 1e-99, 1e99, 10**400]


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_odd_value_anywhere_gives_an_answer_or_a_refusal(name):
    operation = OPERATIONS[name]
    example = json.loads(json.dumps(operation.example))
    declared = operation.request().load_fields
    assert operation(example)
    for path in {*places(example), *((field.data_key or key,) for key, field in declared.items() if key != "plot")}:
        for value in ODD:
            with suppress(relia.ReliaError):
                json.dumps(operation(with_value(example, path, value)), allow_nan=False)


@pytest.mark.parametrize("name", [name for name, each in OPERATIONS.items() if "plot" in each.request().fields])
def test_charts_are_plain_svg_with_a_title(name):
    svg = OPERATIONS[name]({**OPERATIONS[name].example, "plot": True})["svg"]
    root = ElementTree.fromstring(svg)
    assert root.findtext("{*}title") in [text.text for text in root.iterfind(".//{*}text")]
    assert " against " in root.findtext("{*}desc")


def test_a_users_name_in_a_chart_stays_text():
    name = "<b>$x^$ &</b>"
    method = OPERATIONS["pm/compare"].example["methods"]["checklist"]
    root = ElementTree.fromstring(relia.calculate("pm", "compare", {"methods": {name: method}, "plot": True})["svg"])
    assert name in [text.text.strip() for text in root.iterfind(".//{*}text")]
