"""Follows the architecture page's recipe for adding a phase rule, with an alias of `threshold`."""

import importlib
import math
import pkgutil
from dataclasses import replace
from pathlib import Path

import pytest

import qaa_framework as qaa
from qaa_builtin.backends.ideal import Ideal
from qaa_framework._jobs._circuit_check import planned_probabilities
from qaa_framework._model import PHASE_RULES
from qaa_framework.circuits._adders.oracles import _ORACLES, AdderCircuit
from qaa_framework.circuits._logical.phase_rules import RULE_CIRCUITS
from qaa_framework.plugin import start_state
from qaa_framework.simulation._from_start import _RULE_RUNS
from qaa_framework.simulation._phases.rules import RULE_LAYOUTS
from tests import reference

PROBLEM = qaa.make_problem("linear", weights=[1, 2, 3, 4, 5])
# Three of the 32 strings cost 2 or less, and only one of them costs exactly 2.
THRESHOLD = qaa.Plan(qaa.PI, qaa.PI, 2, target=2, oracle="threshold")
TABLES = {
    "simulator": RULE_LAYOUTS,
    "simulator of start states": _RULE_RUNS,
    "circuit builder": RULE_CIRCUITS,
}
START = start_state(PROBLEM, [0.2, 0.3, 0.4, 0.5, 0.6])


@pytest.fixture
def alias(monkeypatch):
    for table in (PHASE_RULES, _ORACLES, *TABLES.values()):
        monkeypatch.setitem(table, "alias", table["threshold"])
    return replace(THRESHOLD, oracle="alias")


@pytest.mark.parametrize("backend", ["ideal", "aer"])
def test_a_rule_added_by_the_recipe_is_predicted_measured_and_reported(alias, backend, monkeypatch):
    monkeypatch.setattr(Ideal, "phase_rules", (*Ideal.phase_rules, "alias"))
    exact = reference.probabilities(PROBLEM, THRESHOLD)
    expected = sum(p for bits, p in exact.items() if PROBLEM.costs([bits])[0] <= 2)
    result = qaa.run(PROBLEM, plan=alias, backend=backend, shots=2000, seed=1)
    assert result.prediction.p_target == pytest.approx(expected)
    assert result.measured.p_target == pytest.approx(expected, abs=0.02)
    assert any("cost 2 or better" in row for table in result.tables() for row in table.rows)


@pytest.mark.parametrize("backend", ["ideal", "aer"])
def test_a_rule_added_by_the_recipe_works_from_a_start_state(alias, backend, monkeypatch):
    monkeypatch.setattr(Ideal, "phase_rules", (*Ideal.phase_rules, "alias"))
    weight = 0.4 * 0.5 * 0.6 * (1 - 0.2 * 0.3)  # the last three bits are 0, and one of the others
    expected = math.sin(5 * math.asin(math.sqrt(weight))) ** 2
    result = qaa.run(PROBLEM, plan=replace(alias, start=START), backend=backend, shots=2000, seed=1)
    assert result.prediction.p_target == pytest.approx(expected)
    assert result.measured.p_target == pytest.approx(expected, abs=0.02)


def test_the_recipe_has_a_step_for_every_table_of_rules():
    found = set()
    for each in pkgutil.walk_packages(qaa.__path__, "qaa_framework."):
        source = Path(each.module_finder.find_spec(each.name).origin).read_text(encoding="utf-8")
        if '"threshold":' in source:  # importing every module would load Numba
            values = vars(importlib.import_module(each.name)).values()
            found |= {
                id(v) for v in values if isinstance(v, dict) and {"cost", "threshold"} <= set(v)
            }
    assert found == set(map(id, (PHASE_RULES, _ORACLES, *TABLES.values())))


def test_the_check_of_a_resumed_circuit_follows_the_new_rule(alias):
    exact = list(reference.probabilities(PROBLEM, THRESHOLD).values())
    assert planned_probabilities(PROBLEM, alias) == pytest.approx(exact)


@pytest.mark.parametrize("part", TABLES)
def test_a_step_left_out_of_the_recipe_is_refused_by_name(alias, part, monkeypatch):
    monkeypatch.delitem(TABLES[part], "alias")
    plan = replace(alias, start=START) if TABLES[part] is _RULE_RUNS else alias
    with pytest.raises(qaa.InputError, match=f"{part} does not implement the phase rule 'alias'"):
        qaa.run(replace(PROBLEM), plan=plan, backend="aer")


def test_the_adder_circuit_takes_the_new_rule_or_refuses_it_by_name(alias, monkeypatch):
    AdderCircuit(PROBLEM, alias)
    monkeypatch.delitem(_ORACLES, "alias")
    with pytest.raises(qaa.InputError, match="adder circuit does not implement the phase rule"):
        AdderCircuit(PROBLEM, alias)


def test_a_backend_that_samples_plans_refuses_a_rule_that_it_does_not_list(alias):
    with pytest.raises(qaa.InputError, match="cannot sample a plan with the alias oracle"):
        qaa.run(PROBLEM, plan=alias)
