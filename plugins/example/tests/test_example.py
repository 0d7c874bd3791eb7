import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qaa_framework as qaa
from qaa_framework import testing

CLAUSES = [(1, -2, 3), (-1, 2, 4), (2, -3, -4), (-1, -2), (1, 1, -4), (3, -3), (4,)]


def test_the_problem_conforms():
    testing.check_problem(qaa.make_problem("max3sat"))


def test_the_backend_conforms():
    testing.check_backend("qulacs")


def test_the_cost_counts_broken_clauses():
    problem = qaa.make_problem("max3sat", clauses=CLAUSES)
    strings = ["".join(bits) for bits in itertools.product("01", repeat=4)]
    broken = [
        sum(not any((bits[abs(n) - 1] == "1") == (n > 0) for n in clause) for clause in CLAUSES)
        for bits in strings
    ]
    assert problem.oracle.degree == 3
    assert problem.costs(strings).tolist() == broken


@pytest.mark.parametrize("clauses", ["1 0 2", "1 2 3 4", "1 x", ""])
def test_bad_clauses_are_refused(clauses):
    with pytest.raises(qaa.InputError, match="clauses"):
        qaa.make_problem("max3sat", clauses=clauses)


@pytest.mark.parametrize("strategy", ["matched", "scan"])
@pytest.mark.parametrize("backend", ["ideal", "ionq", "qulacs"])
def test_built_in_strategies_and_backends_amplify_it(strategy, backend):
    problem = qaa.make_problem("max3sat", qubits=5)
    result = qaa.run(problem, strategy=strategy, backend=backend, shots=4000, seed=1)
    assert result.best.cost == problem.optimum()
    margin = 5 * result.measured.p_target_error
    assert result.measured.p_target > result.prediction.p_uniform + margin
    if result.execution.kind == "ideal":
        assert result.measured.p_target == pytest.approx(result.prediction.p_target, abs=margin)


def test_the_installed_command_joins_the_new_problem_to_the_new_backend(tmp_path):
    command = shutil.which("qaa-run", path=Path(sys.executable).parent)
    arguments = ["--problem", "max3sat", "--backend", "qulacs", "--seed", "1", "--json"]
    ran = subprocess.run([command, *arguments], capture_output=True, check=True, cwd=tmp_path)
    report = json.loads(ran.stdout)
    assert (report["problem"]["name"], report["execution"]["backend"]) == ("max3sat", "qulacs")
    assert report["best"]["cost"] == report["plan"]["target"]
