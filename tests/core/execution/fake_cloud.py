"""A cloud service in this process, which runs what it is sent and can be made to misbehave."""

import json
from dataclasses import replace

import numpy as np

from qaa_framework import Plan, make_problem
from qaa_framework.backends import Backend, Device, JobFailedError, Quote
from qaa_framework.execution import Session, Sweep
from qaa_framework.plugin import Component, Option, hookimpl

WEIGHTS = [1, 2, -5]
RUN = ("run", "--weights", "3,4,5", "--backend", "fake", "--device", "qpu", "--shots", 100)


class Crash(BaseException):
    """The process dies here."""


class Service:
    """`faults` maps (call, n) to what happens at the nth such call, or with n = None at every one:
    an exception to raise or a function to call. "accepted" comes after a job was taken.
    """

    def __init__(self):
        self.jobs, self.calls, self.faults = {}, [], {}
        self.held, self.failed = set(), set()
        self.most = (1, 1000)
        self.can_find, self.price, self.hold_all = True, 0.01, False
        self.device = Device("qpu", "hardware", "A stand-in.", max_qubits=6)
        self.rewrite = self.tamper = lambda value: value
        self.tokens = []

    @hookimpl
    def qaa_backends(self):
        options = [Option("api_token", str, None, "A credential."), Option("flavour", str, "", "")]
        return [Component("fake", "A stand-in.", self._open, options=options)]

    def _open(self, settings, api_token, flavour):
        self.called("open")
        self.tokens.append(api_token)
        return Client(self, settings)

    def called(self, name):
        nth = self.calls.count(name)
        self.calls.append(name)
        fault = self.faults.get((name, nth)) or self.faults.get((name, None))
        if isinstance(fault, BaseException):
            raise fault
        if fault:
            fault()

    @property
    def tags(self):
        return [job.tag for job in self.jobs.values()]

    @property
    def seeds(self):
        """A job keeps its seed when it is sent again, so these show what was bought twice."""
        return [job.seed for job in self.jobs.values()]


class Client(Backend):
    def __init__(self, service, settings):
        self.service = service
        self.device = replace(service.device, mitigation="magic" if settings.mitigation else None)

    def submit(self, job):
        self.service.called("submit")
        job_id = f"job-{len(self.service.jobs)}"
        self.service.jobs[job_id] = job
        self.service.called("accepted")
        return job_id

    def fetch(self, receipt):
        self.service.called("fetch")
        if receipt.job_id in self.service.failed:
            raise JobFailedError(f"{receipt.job_id} failed.")
        if self.service.hold_all or receipt.job_id in self.service.held:
            return None
        return self.service.tamper(execute(self.service.jobs[receipt.job_id]))

    def find(self, tag):
        self.service.called("find")
        if not self.service.can_find:
            return super().find(tag)
        return next((key for key, job in self.service.jobs.items() if job.tag == tag), None)

    def cancel(self, job_id):
        self.service.called("cancel")
        if self.service.hold_all or job_id in self.service.held:
            self.service.failed.add(job_id)

    def to_native(self, circuit):
        return self.service.rewrite(circuit)

    def split(self, points, shots):
        self.service.called("split")
        return self.service.most

    def quote(self, circuit, points, shots):
        price = self.service.price
        usd = None if price is None else points * (0.3 + price * shots)
        return Quote(usd, "By task and shot.", "2026-01")


def execute(job):
    from qiskit.quantum_info import Statevector

    rng, width, results = np.random.default_rng(job.seed), len(job.measured), []
    for circuit in job.circuits():
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        chances = state.probabilities(job.measured[::-1]).round(12)
        drawn = rng.multinomial(job.shots, chances / chances.sum())
        results.append({f"{index:0{width}b}": int(n) for index, n in enumerate(drawn) if n})
    return results


def sweep(points=3, **changes):
    plans = [Plan(0.4 + 0.3 * point, "3pi/4", 1) for point in range(points)]
    settings = {"shots": 100, "backend": "fake", "device": "qpu", "decomposition": "gray"}
    return Sweep(make_problem("linear", weights=WEIGHTS), plans, **{**settings, **changes})


def start(folder, sweeps=None, **changes):
    session = Session(**{"seed": 1, "yes": True, "out": folder, **changes})
    return session.run(sweeps or [sweep()])


def lines(folder):
    return (folder / "record.jsonl").read_bytes().splitlines(keepends=True)


def events(folder):
    return [json.loads(line) for line in lines(folder)]


def states(record):
    return [job.state for job in record.jobs]
