"""Every argument of every public function, given values of the wrong type.

The right values of the other arguments come from the function's example in the API reference.
"""

import contextlib
import doctest
import importlib
import inspect
import io
import sys
import warnings

import numpy as np
import pytest

import qaa_framework as qaa
from tests.public_api import public_modules

WRONG = (object(), None, 7, "text", [object()], {"key": object()})
# These are for the authors of plugins, whose own mistakes deserve a traceback.
NOT_FOR_USERS = ("qaa_framework.cli", "qaa_framework.testing", "qaa_framework.hookspecs")
QUICKER = {"run_ensemble": {"qubits": [3], "instances": 1, "strategies": "exact"}}


def public_functions():
    modules = (name for name in public_modules() if not name.startswith(NOT_FOR_USERS))
    found = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)):
                found.setdefault(value, f"{module.__name__}.{name}")
    return {name: value for value, name in found.items()}


def example_arguments(function):
    """The arguments of the first call that the function's own example makes."""
    code, calls = inspect.unwrap(function).__code__, []

    def record(frame, event, _):
        if frame.f_code is code and not calls:
            calls.append(dict(frame.f_locals))

    names = {**vars(sys.modules[function.__module__]), "qaa": qaa}
    examples = doctest.DocTestParser().get_examples(function.__doc__)
    before = sys.gettrace()
    sys.settrace(record)
    try:
        exec("".join(each.source for each in examples), names)
    finally:
        sys.settrace(before)
    parameters = inspect.signature(function).parameters.values()
    return {p.name: calls[0][p.name] for p in parameters if p.kind.name[:3] != "VAR"}


def crashes(function, good):
    for name in good:
        for value in WRONG:
            try:
                made = function(**{**good, name: value})
                if hasattr(made, "__enter__"):
                    with made:
                        pass
            except qaa.QaaError:
                pass
            except Exception as error:
                yield f"{name}={value!r}: {error!r}"


@pytest.fixture(autouse=True)
def quiet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield


@pytest.mark.slow
@pytest.mark.parametrize("name", public_functions())
def test_a_function_refuses_or_takes_every_type(name, fresh_registry):
    function = public_functions()[name]
    good = example_arguments(function) | QUICKER.get(function.__name__, {})
    assert list(crashes(function, good)) == []


def objects():
    problem, model = qaa.make_problem("linear", qubits=3), qaa.Model()
    model.add_variable("x")
    oracle, plan = problem.oracle, qaa.Plan(1, 1, 1)
    return [
        (qaa.Oracle, {"qubits": 2, "terms": {(0,): 1}, "patterns": {}}),
        (qaa.Constraint, {"terms": {(0,): 1}, "lower": 0, "upper": 1}),
        (qaa.Problem, {"name": "", "oracle": oracle, "variables": (), "bit_constraints": ()}),
        (qaa.Plan, {"ps": 1, "theta": 1, "iterations": 1, "blocks": (), "oracle": "cost"}),
        (qaa.Block, {"qubits": (0,), "theta": 1}),
        (
            qaa.execution.Sweep,
            {"problem": problem, "plans": [plan], "options": {}, "backend": None},
        ),
        (qaa.execution.Session, {"out": None, "details": None, "seed": 1, "yes": False}),
        (model.add_variable, {"label": "y", "lower": 0, "upper": 1, "kind": "integer"}),
        (model.set_objective, {"terms": {"x": 1}, "sense": "min"}),
        (model.add_constraint, {"terms": {"x": 1}, "lower": 0, "upper": 1, "name": ""}),
        (problem.costs, {"strings": ["010"]}),
        (problem.feasible, {"strings": ["010"]}),
        (problem.assignment, {"bits": "010"}),
        (problem.evaluate, {"bits": [[0, 1, 0]]}),
        (problem.mirror, {"cost": 1}),
        (problem.spectrum().index, {"cost": 1}),
        (qaa.run(problem, shots=1).plot, {"path": "missing/folder.png"}),
    ]


def test_constructors_and_methods_refuse_or_take_every_type():
    found = [
        f"{call.__qualname__} {text}" for call, good in objects() for text in crashes(call, good)
    ]
    assert found == []


def test_the_error_names_the_argument_and_what_it_takes():
    problem = qaa.make_problem("linear")
    with pytest.raises(qaa.InputError, match=r"'plan' of predict.*this dict.*make_plan"):
        qaa.simulation.predict(problem, {"ps": 1})
    with pytest.raises(qaa.InputError, match=r"'options' of run.*this list.*a dictionary"):
        qaa.run(problem, options=["layers", 3])


def test_a_failure_with_arguments_of_the_right_type_is_not_blamed_on_them():
    class Broken(qaa.Problem):
        def spectrum(self):
            raise AttributeError("the plugin's own fault")

    with pytest.raises(AttributeError, match="own fault"):
        qaa.run(Broken("broken", qaa.make_problem("qubo", qubits=3).oracle))


def test_the_argument_that_is_blamed_is_the_one_that_the_user_got_wrong():
    with pytest.raises(qaa.InputError, match=r"'lower' of Model\.add_variable"):
        qaa.Model().add_variable("x", np.zeros(2))
    with pytest.raises(qaa.InputError, match="'method' of solve"):
        qaa.solve([1, 2], method=["ramp"])
