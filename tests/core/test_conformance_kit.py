"""Each check of the kit fails a plugin that is wrong in just that way, and passes a right one."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qaa_framework as qaa
from qaa_framework import simulation, testing
from qaa_framework.backends import Device, LocalBackend
from qaa_framework.circuits import Decomposition
from qaa_framework.formats import Format
from qaa_framework.plugin import Budget, Component, Strategy, hookimpl

pytestmark = pytest.mark.usefixtures("fresh_registry")


def verdict(lesson, check, *arguments, **keywords):
    if lesson is None:
        check(*arguments, **keywords)
    else:
        with pytest.raises(testing.ConformanceError, match=lesson):
            check(*arguments, **keywords)


def register(hook, factory):
    implementation = hookimpl(specname=hook)(lambda self: [Component("mine", "", factory)])
    qaa.add_plugin(type("Plugin", (), {hook: implementation})())


@pytest.mark.parametrize(
    ("fault", "lesson"),
    [
        (None, None),
        ("shape", "one cost for each row"),
        ("reversed", "Column i of the bits is variable i"),
        ("offset", "same sign and offset"),
        ("unsorted", "Sort the levels"),
        ("counts", "not the histogram"),
        ("optimum", "Maximising changes the target"),
        ("strategy", "not installed"),
    ],
)
def test_problems(fault, lesson):
    class Mine(qaa.Problem):
        def evaluate(self, bits):
            costs = super().evaluate(bits[:, ::-1] if fault == "reversed" else bits)
            return {"shape": costs[:, None], "offset": costs - 1}.get(fault, costs)

        def spectrum(self):
            true = super().spectrum()
            changes = {
                "unsorted": {"costs": true.costs[::-1]},
                "counts": {"counts": true.counts * 0 + 1},
            }
            return replace(true, **changes.get(fault, {}))

        def optimum(self):
            return super().optimum() * (-1 if fault == "optimum" else 1)

    oracle = qaa.Oracle(4, {(): 1, (0,): 2, (0, 1, 2): -5, (3,): 2})
    problem = Mine("mine", oracle, default_strategy="luck" if fault == "strategy" else None)
    verdict(lesson, testing.check_problem, problem)


@pytest.mark.parametrize(
    ("fault", "lesson"),
    [
        (None, None),
        ("sign", "all-ones state"),
        ("dirty", "Undo whatever was written to an ancilla"),
        ("number", "Qiskit Parameter"),
        ("nothing", "offered no circuit"),
    ],
)
def test_decompositions(fault, lesson):
    class Mine(Decomposition):
        def phase(self, qubits, theta):
            circuit = QuantumCircuit(qubits + 1)
            circuit.mcx(list(range(qubits)), qubits)
            circuit.p(
                -theta if fault == "sign" else float(theta) if fault == "number" else theta, qubits
            )
            if fault != "dirty":
                circuit.mcx(list(range(qubits)), qubits)
            return circuit

        def variants(self, request):
            return [] if fault == "nothing" else super().variants(request)

    register("qaa_decompositions", Mine)
    verdict(lesson, testing.check_decomposition, "mine", qubits=[2, 3])


@pytest.mark.parametrize(
    ("fault", "lesson"),
    [
        (None, None),
        ("sign", "Check the sign"),
        ("short", "read as 2 variables"),
        ("bytes", "already decoded"),
        ("crash", "crashed with ValueError"),
        ("skips", "passed over in silence"),
    ],
)
def test_formats(fault, lesson):
    class Mine(Format):
        def read(self, source):
            if fault == "bytes" and b"\r" in source.data:
                raise source.error("Unexpected byte.", "")
            lines = [line for line in source.lines() if fault != "skips" or "?" not in line.text]
            weights = [
                float(line.text) if fault == "crash" else line.real(line.text) for line in lines
            ]
            weights = {"sign": [-w for w in weights], "short": weights[1:]}.get(fault, weights)
            oracle = qaa.Oracle(len(weights), {(i,): w for i, w in enumerate(weights)})
            return qaa.Problem("linear", oracle)

    register("qaa_formats", Mine)
    verdict(lesson, testing.check_format, "mine", b"3\n-2\n1.5\n", {"100": 3, "011": -0.5})


@pytest.mark.parametrize(
    ("fault", "lesson"),
    [
        (None, None),
        ("refuses", "refused the problem"),
        ("no plan", "Return a Plan"),
        ("peeks", "say knowledge='spectrum'"),
        ("no budget", "declare all that you will measure"),
        ("overspends", "declare all that you will measure"),
        ("hides tuning", "tuning_calls"),
        ("unseeded", "request.seed"),
        ("useless", "guessing gives"),
        ("stubborn", "does not keep the theta"),
    ],
)
def test_strategies(fault, lesson):
    calls = itertools.count()

    class Mine(Strategy):
        def budget(self, request):
            return None if fault == "no budget" else Budget(1, 10, 1)

        def plan(self, request):
            if fault == "refuses":
                raise qaa.InputError("No.")
            problem, target = request.problem, request.checked_target()
            ps = request.ps or math.pi / (problem.oracle.mean - target)
            theta = {"stubborn": qaa.PI, "useless": 0}.get(fault, request.theta or qaa.PI)
            jitter = next(calls) * 1e-9 if fault == "unseeded" else 0
            plan = qaa.Plan(ps + jitter, theta, request.iterations or 1, target=target)
            if fault == "peeks":
                simulation.peak(problem, target, ps, theta)
            if request.measure:
                request.measure([plan] * (2 if fault == "overspends" else 1), 10)
                if fault != "hides tuning":
                    plan = replace(plan, knowledge="measurements", tuning_calls=10)
            return None if fault == "no plan" else plan

    register("qaa_strategies", Mine)
    verdict(lesson, testing.check_strategy, "mine")


class Simulator(LocalBackend):
    fault = None

    def __init__(self, settings):
        if self.fault != "no device":
            self.device = Device("mine", "hardware" if self.fault == "cloud" else "ideal", "")

    def execute(self, job):
        rng = np.random.default_rng(None if self.fault == "unseeded" else job.seed)
        results = [self.run(job, circuit, rng) for circuit in job.circuits()]
        return {"batch order": results[::-1], "batch size": results[:1]}.get(self.fault, results)

    def run(self, job, circuit, rng):
        fault = self.fault
        gates = QuantumCircuit(circuit.num_qubits)
        for step in circuit.remove_final_measurements(inplace=False).data:
            if fault == "rounds" and step.params:
                step = step.replace(
                    operation=type(step.operation)(
                        round(step.params[0] / math.pi * 2) * math.pi / 2
                    )
                )
            wrong = fault == "angle sign" and step.name == "rx"
            gates.append(step.operation.inverse() if wrong else step.operation, step.qubits)
        wires = {
            "bit order": job.measured[::-1],
            "wire map": sorted(job.measured),
            "idle": [
                q for q in job.measured if any(gates.qubits[q] in s.qubits for s in gates.data)
            ],
        }.get(fault, job.measured)
        rng = np.random.default_rng(job.seed) if fault == "one stream" else rng
        shots = job.shots - (fault == "shots")
        outcomes = rng.choice(2**gates.num_qubits, shots, p=Statevector(gates).probabilities())
        return dict(Counter("".join(str(n >> q & 1) for q in wires) for n in outcomes))


@pytest.mark.parametrize(
    ("fault", "lesson"),
    [
        (None, None),
        ("no device", "Set self.device"),
        ("cloud", "pay by accident"),
        ("bit order", "leftmost"),
        ("wire map", r"job.measured\[i\]"),
        ("idle", "drop idle qubits"),
        ("shots", "add up to 1000"),
        ("batch order", "order of job.values"),
        ("batch size", "each row of job.values"),
        ("one stream", "random stream of its own"),
        ("angle sign", "sign and unit of each angle"),
        ("rounds", "from the exact distribution"),
        ("unseeded", "one seed differ"),
    ],
)
def test_backends(fault, lesson):
    register("qaa_backends", type("Mine", (Simulator,), {"fault": fault}))
    verdict(lesson, testing.check_backend, "mine")


def test_the_kit_spends_no_money_unasked():
    register("qaa_backends", type("Mine", (Simulator,), {"fault": "cloud"}))
    with pytest.raises(qaa.InputError, match="yes=True"):
        testing.check_backend("mine", device="qpu")
