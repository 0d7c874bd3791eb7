"""Amazon Braket, with the parts of S3 and STS that its SDK uses."""

import json
import re
from collections import Counter

from tests.clouds.gates import X, Y, Z, controlled, probabilities, rotation
from tests.clouds.server import Cloud, RefusalError

FORTE = "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1"
EMERALD = "arn:aws:braket:eu-north-1::device/qpu/iqm/Emerald"
SV1 = "arn:aws:braket:::device/quantum-simulator/amazon/sv1"
PROGRAM_SET = "braket.ir.openqasm.program_set"
STATUSES = {"queued": "QUEUED", "done": "COMPLETED", "failed": "FAILED", "cancelled": "CANCELLED"}
ERRORS = {
    400: "ValidationException",
    401: "UnrecognizedClientException",
    402: "ServiceQuotaExceededException",
    403: "AccessDeniedException",
    404: "ResourceNotFoundException",
    409: "ConflictException",
    410: "DeviceRetiredException",
    429: "ThrottlingException",
}


def header(name):
    return {"braketSchemaHeader": {"name": f"braket.device_schema.{name}", "version": "1"}}


def capabilities(arn, shots, set_limits):
    action = "braket.ir.openqasm.program"
    price = {FORTE: (0.08, "shot"), EMERALD: (0.002, "shot"), SV1: (0.075, "minute")}[arn]
    about = {
        "service": {
            "executionWindows": [],
            "shotsRange": shots,
            "deviceCost": dict(zip(("price", "unit"), price, strict=True)),
        },
        "action": {action: {"actionType": action, "version": ["1"], "supportedOperations": []}},
        "paradigm": {"qubitCount": 34},
        "deviceParameters": {},
    }
    if arn == SV1:
        return about | header("simulators.gate_model_simulator_device_capabilities")
    connectivity = {"fullyConnected": True, "connectivityGraph": {}}
    about["paradigm"] = {"qubitCount": 36, "nativeGateSet": [], "connectivity": connectivity}
    if arn == EMERALD:
        about["action"][PROGRAM_SET] = {"actionType": PROGRAM_SET, "version": ["1"], **set_limits}
        return about | header("iqm.iqm_device_capabilities")
    debias = {"braket.device_schema.error_mitigation.debias.Debias": {"minimumShots": 2500}}
    provider = {
        "fidelity": {"spam": {"mean": 0.9912}, "2Q": {"mean": 0.993}},
        "timing": {},
        "errorMitigation": debias,
    }
    return about | header("ionq.ionq_device_capabilities") | {"provider": provider}


def read_gates(source):
    for line in source.splitlines():
        if turn := re.fullmatch(r"r([xyz])\((\S+)\) q\[(\d+)\];", line):
            yield rotation({"x": X, "y": Y, "z": Z}[turn[1]], float(turn[2])), [int(turn[3])]
        elif pair := re.fullmatch(r"cnot q\[(\d+)\], q\[(\d+)\];", line):
            yield controlled(X), [int(pair[1]), int(pair[2])]
        else:
            assert re.match(r"OPENQASM 3|bit\[|qubit\[|b\[\d+\] = measure", line), line


class BraketCloud(Cloud):
    """Unlike AWS it ignores a repeated client token, so that any second sending shows.

    A task whose bucket is not in `writable`, nor named as the role expects, runs and then fails.
    Only Emerald takes program sets, within `set_limits`.
    """

    backend, device = "braket", "forte-1"
    routes = (
        ("GET", "/device/(.+)", "device", "describe"),
        ("POST", "/quantum-task", "submit", "submit"),
        ("POST", "/quantum-tasks", "find", "listing"),
        ("PUT", "/quantum-task/(.+)/cancel", "cancel", "cancel"),
        ("GET", "/quantum-task/(.+)", "status", "status"),
        ("GET", r"/.+/(\d+)/programs/(\d+)/results.json", "result", "program_result"),
        ("GET", r"/.+/(\d+)/programs/(\d+)/executables/0.json", "result", "circuit_result"),
        ("GET", r"/.+/(\d+)/results.json", "result", "result"),
        ("POST", "/", "other", "identity"),
        ("PUT", "/([^/]+)", "other", "create_bucket"),
    )

    def __init__(self):
        super().__init__()
        self.environment = {"AWS_ENDPOINT_URL": self.url, "BRAKET_ENDPOINT": self.url}
        self.shots = {FORTE: (100, 5000), EMERALD: (1, 20_000), SV1: (0, 50_000)}
        self.device_status, self.buckets, self.edit_result = "ONLINE", [], lambda result: result
        self.set_limits = {"maximumExecutables": 100, "maximumTotalShots": 200_000}
        self.writable, self.successful_shots = set(), None

    def error(self, status, message):
        kind = ERRORS.get(status, "InternalServiceException")
        return status, {"message": message}, {"x-amzn-ErrorType": kind}

    def describe(self, request, arn):
        if arn not in self.shots:
            raise RefusalError(404, "no such device")
        return {
            "deviceArn": arn,
            "deviceName": arn.rpartition("/")[2],
            "deviceType": "SIMULATOR" if arn == SV1 else "QPU",
            "deviceStatus": self.device_status,
            "deviceCapabilities": json.dumps(capabilities(arn, self.shots[arn], self.set_limits)),
        }

    def identity(self, request):
        return (
            b"<GetCallerIdentityResponse><GetCallerIdentityResult><Account>111122223333</Account>"
            b"</GetCallerIdentityResult></GetCallerIdentityResponse>"
        )

    def create_bucket(self, request, name):
        self.buckets.append(name)
        return b""

    def submit(self, request):
        body = request.json
        if self.device_status == "RETIRED":
            raise RefusalError(410, "the device is retired")
        least, most = self.shots[body["deviceArn"]]
        debiased = bool(json.loads(body.get("deviceParameters", "{}")).get("errorMitigation"))
        action = json.loads(body["action"])
        programs = action.get("programs", [action])
        body["is_set"] = action["braketSchemaHeader"]["name"] == PROGRAM_SET
        if body["is_set"]:
            least = self.set_limits.get("minimumTotalShots", 1)
            most = self.set_limits["maximumTotalShots"]
            is_taken = len(programs) <= self.set_limits["maximumExecutables"]
            if body["deviceArn"] != EMERALD or not is_taken or body["shots"] % len(programs):
                raise RefusalError(400, "the program set is not valid")
        if not (2500 if debiased else least) <= body["shots"] <= most:
            raise RefusalError(400, "the shots are out of range")
        circuits = [list(read_gates(program["source"])) for program in programs]
        body["used"] = [sorted({q for _, qubits in gates for q in qubits}) for gates in circuits]
        arn = f"arn:aws:braket:us-east-1:111122223333:quantum-task/{len(self.jobs)}"
        points = list(map(probabilities, circuits, body["used"]))
        self.accept(
            arn, body["tags"]["qaa-job"], body["shots"] // len(points), debiased, points, body
        )
        return {"quantumTaskArn": arn}

    def listing(self, request):
        jobs, cursor = self.page(request.json.get("nextToken"))
        tasks = [{"quantumTaskArn": job.id, "tags": job.body["tags"]} for job in jobs]
        return {"quantumTasks": tasks, "nextToken": cursor}

    def status(self, request, arn):
        job = self.job(arn)
        state = self.poll(job)
        bucket = job.body["outputS3Bucket"]
        if not bucket.startswith("amazon-braket-") and bucket not in self.writable:
            state = "failed"
        return {
            "quantumTaskArn": arn,
            "status": STATUSES[state],
            "numSuccessfulShots": self.successful_shots,
            "failureReason": "the ions escaped" if state == "failed" else None,
            "outputS3Bucket": job.body["outputS3Bucket"],
            "outputS3Directory": f"{job.body['outputS3KeyPrefix']}/{job.number}",
        }

    def result(self, request, number):
        job = self.jobs[int(number)]
        if not job.body["is_set"]:
            return self.circuit_result(request, number, 0)
        paths = [f"programs/{point}/results.json" for point in range(len(job.points))]
        return {"programResults": paths, "taskMetadata": "metadata.json"}

    def program_result(self, request, number, point):
        return {"executableResults": ["executables/0.json"], "source": "source.json"}

    def circuit_result(self, request, number, point):
        """IonQ's devices give only probabilities; the others give each shot."""
        job, step = self.jobs[int(number)], -1 if self.out_of_order else 1
        shots = [bits[::step] for bits in self.shots_of(job, int(point), job.shots).tolist()]
        result = {"measuredQubits": job.body["used"][int(point)][::step]}
        if job.body["deviceArn"] == FORTE:
            shares = {bits: count / job.shots for bits, count in Counter(shots).items()}
            result["measurementProbabilities"] = shares
        else:
            result["measurements"] = [list(map(int, bits)) for bits in shots]
        return self.edit_result(result)

    def cancel(self, request, arn):
        self.stop(self.job(arn))
        return {"quantumTaskArn": arn, "cancellationStatus": "CANCELLED"}
