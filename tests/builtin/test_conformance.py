"""Every built-in passes the kit that third parties use."""

import pytest
from qiskit_aer import AerSimulator

import qaa_framework as qaa
from qaa_framework import testing
from qaa_framework.plugin import components


def names(kind):
    return [each.name for each in components(kind)]


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("name", names("problem"))
def test_problems(name, sense):
    testing.check_problem(qaa.make_problem(name, sense=sense))


def test_problems_with_real_weights_and_lopsided_marks():
    testing.check_problem(qaa.make_problem("linear", weights=[0.1, 0.2, -0.3, 2**0.5]))
    testing.check_problem(qaa.make_problem("marked", marked="1101,0100"))


@pytest.mark.parametrize("name", names("strategy"))
def test_strategies(name):
    own = {
        "grover": qaa.make_problem("marked", marked="11010"),
        "labs-ramp": qaa.make_problem("labs", qubits=5),
    }
    testing.check_strategy(name, own.get(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", names("method"))
def test_methods(name):
    testing.check_method(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", names("checker"))
def test_checkers(name, monkeypatch):
    # Starting a process for each problem would take most of the time, and is tested elsewhere.
    monkeypatch.setattr(
        testing._checker, "answers_of", lambda each, task, _: list(each.create().answers(task, 60))
    )
    testing.check_checker(name)


@pytest.mark.parametrize("name", names("decomposition"))
def test_decompositions(name):
    testing.check_decomposition(name)


@pytest.mark.parametrize(
    ("name", "device"), [*((name, None) for name in names("backend")), ("ionq", "emulator-aria")]
)
def test_backends(name, device):
    options = {"backend_object": AerSimulator()} if name == "qiskit" else None
    try:
        testing.check_backend(name, device=device, options=options)
    except qaa.MissingExtraError as missing:
        pytest.skip(missing.cause)
