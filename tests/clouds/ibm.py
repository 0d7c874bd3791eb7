"""IBM Quantum Platform: sign-in, devices and the executor program.

The SDK decodes the request and draws the twirls; the gates are run with our own matrices.
"""

import base64
import json
import time
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez, FakePerth
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from tests.clouds.gates import ONE, X, Z, controlled, probabilities, rotation
from tests.clouds.server import Cloud, RefusalError
from tests.network_guard import TOKEN

INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
DEVICES = {"ibm_small": FakePerth, "ibm_fez": FakeFez}  # seven qubits are much quicker to load
STATUSES = {"queued": "Queued", "done": "Completed", "failed": "Failed", "cancelled": "Cancelled"}
MATRICES = {
    "id": ONE,
    "x": X,
    "sx": rotation(X, np.pi / 2),
    "cx": controlled(X),
    "cz": controlled(Z),
}
MOST_EXACT_BITS = 24
API = "/experimental"  # the SDK uses an address that holds this word just as it is given


def stored(name, part):
    fake = DEVICES[name]
    filename = {"configuration": fake.conf_filename, "properties": fake.props_filename}[part]
    return json.loads(Path(fake.dirname, filename).read_bytes()) | {"backend_name": name}


def run(circuit, configuration):
    gates, measured = [], {}
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "measure":
            measured[circuit.find_bit(step.clbits[0]).index] = qubits[0]
        elif step.name not in ("barrier", "delay"):
            assert step.name in configuration["basis_gates"], step.name
            assert len(qubits) == 1 or qubits in configuration["coupling_map"], qubits
            matrix = rotation(Z, float(*step.params)) if step.name == "rz" else MATRICES[step.name]
            gates.append((matrix, qubits))
    read = [measured[bit] for bit in sorted(measured)]
    return probabilities(gates, read) if len(read) <= MOST_EXACT_BITS else sampled(gates, read)


def sampled(gates, measured, shots=100):
    """The shares of some shots of a wide, shallow circuit, from Aer's matrix-product state."""
    couplers = np.array([qubits for _, qubits in gates if len(qubits) == 2])
    size = 1 + max(*measured, couplers.max())
    graph = csr_array((np.ones(len(couplers)), couplers.T.astype(np.int32)), shape=(size, size))
    used = {*measured, *couplers.flat}
    row = [qubit for qubit in reverse_cuthill_mckee(graph).tolist() if qubit in used]
    circuit = QuantumCircuit(len(row), len(measured))
    for matrix, qubits in gates:  # Qiskit's first qubit is a matrix's rightmost factor
        circuit.append(UnitaryGate(matrix, check_input=False), [*map(row.index, qubits[::-1])])
    circuit.measure([*map(row.index, measured)], range(len(measured)))
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=8,
        matrix_product_state_truncation_threshold=1e-6,
        max_memory_mb=-1,  # Aer's estimate ignores the cap
    )
    counts = simulator.run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    return {bits[::-1]: count / shots for bits, count in counts.items()}


class IBMCloud(Cloud):
    """In a twirled job, `points` has an entry for each twirl of each point, before bit flips.

    A job is billed 2 s, and `slowdown` times `rep_delay` microseconds for each shot. One
    that passes its time limit or the `allowance` is stopped, as IBM does it.
    """

    backend, device = "ibm", "ibm_small"
    routes = (
        ("POST", "/identity/token", "other", "sign_in"),
        ("POST", "/v3/resources/search", "other", "instances"),
        ("GET", "/plan", "other", "plan"),
        ("GET", f"{API}/instances/usage", "other", "usage"),
        ("GET", f"{API}/backends", "device", "devices"),
        ("GET", f"{API}/backends/(.+)/(.+)", "device", "describe"),
        ("POST", f"{API}/jobs", "submit", "submit"),
        ("GET", f"{API}/jobs", "find", "listing"),
        ("GET", f"{API}/jobs/([^/]+)", "status", "status"),
        ("GET", f"{API}/jobs/([^/]+)/results", "result", "result"),
        ("POST", f"{API}/jobs/([^/]+)/cancel", "cancel", "cancel"),
        ("GET", f"{API}/jobs/([^/]+)/metrics", "usage", "metrics"),
    )

    def __init__(self):
        super().__init__()
        services = ("IAM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL")
        self.environment = dict.fromkeys(services, self.url) | {
            "QISKIT_IBM_URL": self.url + API,
            "QISKIT_IBM_INSTANCE": INSTANCE,
        }
        self.allowance_spent, self.empty_results = False, False
        self.units = {"seconds": 1, "ru": 0.02}  # those that it reports in, for each second
        self.rep_delay, self.slowdown, self.allowance, self.usage_pending = 250, 1, None, False

    def sign_in(self, request):
        if parse_qs(request.body.decode())["apikey"] != [TOKEN]:
            raise RefusalError(400, "unknown key")
        now = int(time.time())
        parts = [{"alg": "RS256", "typ": "JWT"}, {"iat": now, "exp": now + 3600}, "signature"]
        encoded = [base64.urlsafe_b64encode(json.dumps(part).encode()) for part in parts]
        return {"access_token": b".".join(encoded).decode().replace("=", "")}

    def instances(self, request):
        about = {"crn": INSTANCE, "name": "lab", "tags": [], "service_plan_unique_id": "plan"}
        return {"items": [about | {"doc": {"extensions": {"allocations": 1}}}]}

    def plan(self, request):
        pricing = {"pricing": {"type": "paygo"}}
        return {"overview_ui": {"en": {"display_name": "pay-as-you-go"}}, "metadata": pricing}

    def usage(self, request):
        used = sum(job.body["billed"] for job in self.jobs)
        figures = {"consumed": used} | ({"limit": self.allowance} if self.allowance else {})
        return {"usage_limit_reached": self.allowance_spent} | {
            f"usage_{name}_{unit}": seconds * rate
            for name, seconds in figures.items()
            for unit, rate in self.units.items()
        }

    def metrics(self, request, job_id):
        seconds = 0 if self.usage_pending else self.job(job_id).body["billed"]
        status = "pending" if self.usage_pending else "complete"
        fields = {"seconds": "qpu_charge_time_seconds", "ru": "value"}
        used = {fields[unit]: seconds * rate for unit, rate in self.units.items()}
        return {"usage": {**used, "status": status}}

    def devices(self, request):
        return {"devices": [{"name": name} for name in DEVICES]}

    def describe(self, request, name, part):
        if part == "status":
            return {"state": True, "status": "active"}
        pause = {"default_rep_delay": self.rep_delay} if part == "configuration" else {}
        return stored(name, part) | pause

    def submit(self, request):
        body = request.json
        program, _ = quantum_program_from_2_0(ParamsModel.model_validate(body["params"]))
        configuration, points, layouts = stored(body["backend"], "configuration"), [], []
        for item in program.items:
            drawn = {}
            if twirled := hasattr(item, "samplex"):
                item.samplex.finalize()
                random = np.random.default_rng(len(self.jobs))
                drawn = broadcast_sample(item.samplex, item.samplex_arguments, item.shape, random)
            values = drawn.pop("parameter_values") if twirled else item.circuit_arguments
            for row in values.reshape(item.size(), item.circuit.num_parameters):
                points.append(run(item.circuit.assign_parameters(row.tolist()), configuration))
            layouts.append((item, drawn))
        assert len(points) * program.shots <= 10_000_000
        body["layouts"], body["shots_each"] = layouts, program.shots
        seconds = 2 + len(points) * program.shots * self.rep_delay * 1e-6 * self.slowdown
        left = (self.allowance or np.inf) - sum(job.body["billed"] for job in self.jobs)
        body["billed"] = min(seconds, body.get("cost") or np.inf, 3 * 3600, left)
        body["stopped"] = body["billed"] < seconds
        shots = program.shots * (item.shape[0] if twirled else 1)
        job = self.accept(
            f"ibm-{len(self.jobs)}", *body.get("tags", [""]), shots, twirled, points, body
        )
        return {"id": job.id, "backend": body["backend"]}

    def listing(self, request):
        """Loosely, so that a client has to compare whole tags itself."""
        wanted = [job for job in self.jobs[::-1] if job.tag.startswith(request.query["tags"])]
        return {"jobs": [{"id": job.id, "tags": [job.tag]} for job in wanted], "count": len(wanted)}

    def status(self, request, job_id):
        job = self.job(job_id)
        state = self.poll(job)
        reason = "the fridge warmed up" if state == "failed" else None
        about = {"status": STATUSES[state], "reason": reason}
        if job.body["stopped"]:
            about = {"status": "Cancelled", "reason": "RAN TOO LONG", "reason_code": 1305}
        return {
            "id": job_id,
            "backend": job.body["backend"],
            "program": {"id": "executor"},
            "state": about,
        }

    def result(self, request, job_id):
        job = self.job(job_id)
        if job.number in self.failing or self.empty_results or job.body["stopped"]:
            return b""
        numbers, data = iter(range(len(job.points))), []
        for item, drawn in job.body["layouts"]:
            strings = [
                self.shots_of(job, next(numbers), job.body["shots_each"])
                for _ in range(item.size())
            ]
            characters = np.array(strings).view("U1")
            bits = (characters == "1").reshape(*item.shape, -1, item.circuit.num_clbits)
            arrays = {item.circuit.cregs[0].name: bits, **drawn}
            tensors = {
                name: CompressedTensorModel.from_numpy(array).model_dump(mode="json")
                for name, array in arrays.items()
            }
            data.append({"results": tensors, "metadata": {}})
        sent = job.body["params"]["quantum_program"]
        return {
            "schema_version": "v2.0",
            "data": data,
            "metadata": {"chunk_timing": []},
            "passthrough_data": sent["passthrough_data"],
            "semantic_role": sent["semantic_role"],
        }

    def cancel(self, request, job_id):
        self.stop(self.job(job_id))
        return {}
