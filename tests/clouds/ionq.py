"""Version 0.4 of IonQ's API."""

import json
from collections import Counter

import numpy as np

from tests.clouds.gates import X, Y, Z, controlled, probabilities, rotation
from tests.clouds.server import Cloud, RefusalError
from tests.network_guard import TOKEN

STATUSES = {"queued": "ready", "done": "completed", "failed": "failed", "cancelled": "canceled"}


def axis(turns):
    assert 0 <= turns <= 1, turns
    return np.cos(2 * np.pi * turns) * X + np.sin(2 * np.pi * turns) * Y


def native_gate(gate, entangler):
    name = gate["gate"]
    if name == "gpi":
        return axis(gate["phase"]), [gate["target"]]
    if name == "gpi2":
        return rotation(axis(gate["phase"]), np.pi / 2), [gate["target"]]
    assert name == entangler, gate
    assert 0 <= gate["angle"] <= 0.25, gate
    pair = (Z, Z) if name == "zz" else map(axis, gate["phases"])
    return rotation(np.kron(*pair), 2 * np.pi * gate["angle"]), gate["targets"]


def qis_gate(gate):
    if gate["gate"] == "x":
        return controlled(X), gate["controls"] + gate["targets"]
    return rotation({"rx": X, "ry": Y, "rz": Z}[gate["gate"]], gate["rotation"]), gate["targets"]


def circuits_of(body):
    is_multi = {"ionq.circuit.v1": False, "ionq.multi-circuit.v1": True}[body["type"]]
    return body["input"]["circuits"] if is_multi else [body["input"]]


class IonQCloud(Cloud):
    """`dry_runs` are kept apart from `jobs`, and their requests apart from those of real jobs.

    `dry_run_reply` is added to what is said of each, and `markup` multiplies each price. A
    multi-circuit job has a child job for each circuit, with that circuit's name if `keeps_names`.
    """

    backend, device = "ionq", "qpu.forte-1"
    routes = (
        ("GET", "/v0.4/backends/([^/]+)", "device", "describe"),
        ("GET", "/v0.4/backends/([^/]+)/characterizations", "other", "characterizations"),
        ("GET", "/v0.4/jobs/estimate", "estimate", "estimate"),
        ("POST", "/v0.4/jobs/dry", "dry run", "submit"),
        ("GET", r"/v0.4/jobs/dry-(\d+)", "dry run", "dry_run_status"),
        ("GET", r"/v0.4/jobs/dry-(\d+)/cost", "dry run", "dry_run_cost"),
        ("GET", "/v0.4/jobs/([^/]+)/cost", "usage", "cost"),
        ("POST", "/v0.4/jobs", "submit", "submit"),
        ("GET", "/v0.4/jobs", "find", "listing"),
        ("GET", r"/v0.4/jobs/([^/]+)-child-(\d+)", "status", "child_status"),
        ("GET", r"/v0.4/jobs/([^/]+)-child-(\d+)/results/probabilities", "result", "result"),
        ("GET", "/v0.4/jobs/([^/]+)", "status", "status"),
        ("GET", "/v0.4/jobs/([^/]+)/results/probabilities", "result", "result"),
        ("PUT", "/v0.4/jobs/([^/]+)/status/cancel", "cancel", "cancel"),
    )

    def __init__(self):
        super().__init__()
        self.environment = {"IONQ_API_URL": f"{self.url}/v0.4"}
        self.devices = {
            "simulator": {"qubits": 29, "status": "available"},
            "qpu.forte-1": {"qubits": 36, "status": "available"},
        }
        self.dry_runs, self.dry_run_reply, self.markup = [], {}, 1
        self.job_cost_minimum, self.queue_milliseconds = 0, 0
        self.keeps_names = True
        self.fidelity = {"spam": {"median": 0.9912}, "2q": {"median": 0.993}}

    def answer(self, method, target, headers, body):
        is_dry = method == "POST" and json.loads(body).get("dry_run")
        return super().answer(method, target + "/dry" * bool(is_dry), headers, body)

    def _route(self, name, request, groups):
        is_public = name in ("describe", "characterizations")
        if not is_public and request.headers.get("authorization") != f"apiKey {TOKEN}":
            return self.error(401, "unknown key")
        return super()._route(name, request, groups)

    def describe(self, request, name):
        if name not in self.devices:
            raise RefusalError(404, "no such backend")
        return self.devices[name]

    def characterizations(self, request, name):
        return {"characterizations": [{"date": "2026-01-02T00:00:00Z", "fidelity": self.fidelity}]}

    def price(self, body):
        usd = max(0.05 * body["shots"], self.job_cost_minimum) * len(circuits_of(body))
        return {"value": usd * self.markup, "unit": "usd"}

    def cost(self, request, job_id):
        body = self.job(job_id).body
        return {"dry_run": False} | (
            {} if body["backend"] == "simulator" else {"cost": self.price(body)}
        )

    def dry_run_cost(self, request, number):
        return {"dry_run": True, "estimated_cost": self.price(self.dry_runs[int(number)])}

    def dry_run_status(self, request, number):
        settings = self.dry_runs[int(number)]["settings"]
        return {"status": "completed", "dry_run": True, "settings": settings} | self.dry_run_reply

    def estimate(self, request):
        free = request.query["backend"] == "simulator"
        return {
            "estimated_total_cost": 0 if free else 0.05 * int(request.query["shots"]),
            "estimated_unit": "usd",
            "rate_card": {"rates": [{"job_cost_minimum": 0 if free else self.job_cost_minimum}]},
            "current_predicted_queue_time": self.queue_milliseconds,
            "estimated_at": "2026-01-02T03:04:05Z",
        }

    def submit(self, request):
        body = request.json
        program, shots = body["input"], body["shots"]
        assert 1 <= shots <= 10_000
        self.describe(request, body["backend"])
        entangler = "zz" if "forte" in body.get("noise", {}).get("model", "forte") else "ms"
        native = {"native": True, "qis": False}[program["gateset"]]
        circuits = [
            [native_gate(g, entangler) if native else qis_gate(g) for g in each["circuit"]]
            for each in circuits_of(body)
        ]
        assert all(max(qubits) < program["qubits"] for gates in circuits for _, qubits in gates)
        debiased = (
            body.get("settings", {}).get("error_mitigation", {}).get("debiasing", shots >= 500)
        )
        if debiased and shots < 500:
            raise RefusalError(400, "debiasing needs 500 shots")
        if body.get("dry_run"):
            self.dry_runs.append(body)
            return {"id": f"dry-{len(self.dry_runs) - 1}", "status": "submitted"}
        points = [probabilities(gates, range(program["qubits"])) for gates in circuits]
        job = self.accept(f"ionq-{len(self.jobs)}", body["name"], shots, debiased, points, body)
        return {"id": job.id, "status": "submitted"}

    def listing(self, request):
        jobs, cursor = self.page(request.query.get("next"))
        dry = [{"id": f"dry-{n}", "name": body["name"]} for n, body in enumerate(self.dry_runs)]
        return {"jobs": dry + [{"id": job.id, "name": job.tag} for job in jobs], "next": cursor}

    def status(self, request, job_id):
        """With no metadata, shots or link to the result, none of which a client can count on."""
        state = self.poll(job := self.job(job_id))
        children = [
            f"{job_id}-child-{n}" for n in range(len(job.body["input"].get("circuits", ())))
        ]
        failure = {"code": "InternalError", "message": "the ions escaped"}
        return {
            "id": job_id,
            "status": STATUSES[state],
            "child_job_ids": children[:: -1 if self.out_of_order else 1] or None,
            "failure": failure if state == "failed" else None,
            "results": {"ionq.result.probabilities.json.v2": {"id": "artifact"}},
        }

    def child_status(self, request, job_id, point):
        name = circuits_of(self.job(job_id).body)[int(point)]["name"]
        about = {"id": f"{job_id}-child-{point}", "parent_job_id": job_id, "child_job_ids": None}
        return self.status(request, job_id) | about | {"name": name if self.keeps_names else None}

    def result(self, request, job_id, child=None):
        job, point = self.job(job_id), int(child or 0)
        assert child or len(job.points) == 1, "a parent has no probabilities of its own"
        if job.body.get("noise", {}).get("model") == "ideal":
            found = {
                bits: p * (1 - self.lost) for bits, p in job.points[point].items() if p > 1e-12
            }
        else:
            counts = Counter(self.shots_of(job, point, job.shots).tolist())
            found = {bits: count / job.shots for bits, count in counts.items()}
        if request.query.get("sharpen", "").lower() == "true":
            found = {max(found, key=found.get): 1.0}
        ordered = sorted(found, reverse=self.out_of_order)
        return {str(int(bits[::-1], 2)): found[bits] for bits in ordered}

    def cancel(self, request, job_id):
        job = self.job(job_id)
        job.cancelled |= not job.finished
        return {"id": job_id}
