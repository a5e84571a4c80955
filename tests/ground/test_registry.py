import json
import subprocess
import sys

import pytest

import relia
from relia.errors import NotFoundError
from relia.registry import plugins

OPERATIONS = [(name, each) for name, plugin in plugins.working().items() for each in plugin.operations]


@pytest.mark.parametrize(("plugin", "operation"), OPERATIONS, ids=lambda each: getattr(each, "name", each))
def test_every_example_runs_and_gives_plain_json(plugin, operation):
    result = relia.calculate(plugin, operation.name, operation.example)
    assert result
    assert json.loads(json.dumps(result, allow_nan=False)) == result


@pytest.mark.parametrize(("plugin", "operation"), OPERATIONS, ids=lambda each: getattr(each, "name", each))
@pytest.mark.parametrize("junk", [[], [[]], {}, {"x": {}}, "", "?", -1, 1e300, True, None], ids=repr)
def test_junk_in_any_field_is_refused_or_harmless(plugin, operation, junk):
    for field in operation.request().fields.values():
        try:
            assert relia.calculate(plugin, operation.name, {**operation.example, field.data_key or field.name: junk})
        except relia.InputError as error:
            assert all(fault.field and fault.cause for fault in error.faults)


def test_own_plugins_all_load():
    assert plugins.failures() == {}


def test_unknown_names_get_the_nearest():
    with pytest.raises(NotFoundError, match="Did you mean 'rbd'"):
        relia.calculate("rdb", "reliability", {})
    with pytest.raises(NotFoundError, match="Did you mean 'cut-sets'"):
        relia.calculate("fta", "cutsets", {})


def test_a_fault_names_the_field_the_cause_and_what_is_accepted():
    with pytest.raises(relia.InputError) as caught:
        relia.calculate("rbd", "reliability", {"diagramm": "A", "components": {"A": 0.5}})
    faults = {fault["field"]: fault for fault in caught.value.problem()["errors"]}
    assert "Did you mean 'diagram'" in faults["diagramm"]["cause"]
    assert "series(" in faults["diagram"]["accepted"]


def test_importing_relia_stays_light():
    code = "import relia, sys; print([m for m in ('numpy', 'scipy', 'sympy', 'flask') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
