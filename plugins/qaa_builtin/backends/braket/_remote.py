"""Submits, prices and fetches tasks on Amazon Braket's cloud devices.

Each task is sent by itself, so that its ARN is known as soon as it exists. It holds one circuit, or
the circuits of a batch as a program set if the device takes those.
"""

import datetime
import functools
import hashlib
import json
import os
import posixpath
from collections import Counter
from collections.abc import Sequence
from typing import Any

import boto3
import botocore.session
from botocore.config import Config
from botocore.exceptions import PartialCredentialsError, ProfileNotFound
from braket.aws import AwsDevice, AwsSession
from braket.error_mitigation import Debias
from braket.program_sets import ProgramSet
from qiskit import QuantumCircuit

from qaa_builtin.backends._cloud import (
    CloudService,
    NoAccountError,
    check_before_sending,
    retired_error,
)
from qaa_builtin.backends._error_rates import reported_rates
from qaa_builtin.backends._shots import (
    check_batch,
    check_split,
    circuits_within,
    is_distribution,
    marginalise,
    round_to_counts,
    shots_per_job,
)
from qaa_builtin.backends.ionq._devices import PUBLISHED_SOURCE, family_of
from qaa_framework import Counts, ExecutionError, InputError
from qaa_framework.backends import (
    Backend,
    Device,
    Job,
    JobFailedError,
    Quote,
    Receipt,
    Settings,
    TransientError,
)

from ._circuit import to_braket
from ._devices import (
    STORED_SPECS,
    USD_PER_TASK,
    DeviceSpecs,
    arn_of,
    short_name,
    specs_of,
    unknown_device,
)

_TAG = "qaa-job"
# Braket's documented limit for IonQ devices on demand.
_MAX_IONQ_GATES = 2000
_MAX_GATES = 150_000  # a program may be 5 MB, at about 32 bytes a gate
_CREDENTIALS = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"


class BraketCloud(Backend):
    def __init__(
        self, name: str, settings: Settings, s3_uri: str | None, timeout: float, *, any_bucket: bool
    ) -> None:
        self._arn, self._timeout = arn_of(name), timeout
        self._credentials: Any = None
        # A simulator runs only so many tasks at once, and answers one more with a 402.
        busy = (429,) if "/qpu/" in self._arn else (429, 402)
        self._service = CloudService("Amazon Braket", _CREDENTIALS, self._secrets, busy)
        self._s3_folder = _s3_folder(s3_uri or os.environ.get("AMZN_BRAKET_TASK_RESULTS_S3_URI"))
        self._bucket = (
            self._s3_folder[0] if self._s3_folder else os.environ.get("AMZN_BRAKET_OUT_S3_BUCKET")
        )
        self._any_bucket, self._tag, self._posted = any_bucket, "", False
        name = short_name(self._arn)
        found, warnings = self._service.describe(
            lambda: self._service.read(f"look up {name}", self._look_up), settings.dry_run
        )
        if found is None and name not in STORED_SPECS:
            raise unknown_device(name)
        self._specs = specs = found or STORED_SPECS[name]
        ionq = "/ionq/" in self._arn
        debiased = settings.mitigation and ionq and specs.min_debiased_shots is not None
        if settings.mitigation and not debiased:  # the SDK would drop the request without a word
            warnings.append(f"Mitigation was not applied: {name} does not offer debiasing.")
        if specs.status == "OFFLINE":
            warnings.append(f"{name} is offline just now, and may refuse tasks.")
        if not self._bucket:
            warnings.append(
                "Results go to the S3 bucket amazon-braket-REGION-ACCOUNT, which the first task "
                "creates if need be. To choose another, pass -o s3_uri=s3://bucket/folder."
            )
        family = family_of(name) if ionq else None
        reported = family and reported_rates(specs.fidelity, family.error_rates)
        self.device = Device(
            name,
            "hardware" if "/qpu/" in self._arn else "cloud-simulator",
            f"{self._arn} on Amazon Braket, compiled by the provider.",
            max_qubits=specs.qubits,
            max_gates=_MAX_IONQ_GATES if ionq else _MAX_GATES,
            error_rates=reported or (family.error_rates if family else None),
            calibration_source=f"Braket's figures on {specs.dated}"
            if reported
            else PUBLISHED_SOURCE,
            mitigation="debiasing" if debiased else None,
            warnings=tuple(warnings),
        )

    @functools.cached_property
    def _session(self) -> AwsSession:
        """The AWS session, made in the device's region, with timeouts and no retries.

        The SDK would copy a session of any other region, and lose those settings.
        """
        remedy = f"Set {_CREDENTIALS}, or leave out --device to run on this machine."
        waits = {"connect_timeout": self._timeout, "read_timeout": self._timeout}
        config = Config(retries={"total_max_attempts": 1}, **waits)
        core = botocore.session.get_session()
        core.set_default_client_config(config)
        try:
            region = self._arn.split(":")[3] or os.environ.get("AWS_REGION")
            region = region or core.get_config_variable("region") or "us-east-1"
            boto = boto3.Session(botocore_session=core, region_name=region)
            credentials = boto.get_credentials()
        except (ProfileNotFound, PartialCredentialsError) as error:
            raise NoAccountError(f"{error}.", remedy) from None
        if credentials is None:
            raise NoAccountError("No AWS credentials were found.", remedy)
        self._credentials = credentials
        session = AwsSession(boto, config=config)
        events = session.braket_client.meta.events
        events.register("provide-client-params.braket.CreateQuantumTask", self._set_client_token)
        return session

    def _secrets(self) -> list[str | None]:
        # Read from the object's own fields, since its properties may ask AWS for new keys.
        fields = vars(self._credentials) if self._credentials else {}
        return [value for name, value in fields.items() if name.endswith(("_key", "token"))]

    def _set_client_token(self, params: dict[str, Any], **_: Any) -> None:
        # The SDK's own token is new at each call. Ours lets AWS know a job even after a crash.
        params["clientToken"] = hashlib.sha256(self._tag.encode()).hexdigest()
        self._posted = True

    @functools.cached_property
    def _aws_device(self) -> AwsDevice:
        try:
            return AwsDevice(self._arn, self._session)
        except ValueError as error:
            if "not found" not in str(error):
                raise
        raise InputError(
            f"Amazon Braket has no device {self._arn} in {self._session.region}.",
            f"Check the ARN and AWS_REGION, or choose one of: {', '.join(STORED_SPECS)}.",
        )

    def _look_up(self) -> DeviceSpecs:
        return specs_of(self._aws_device, datetime.date.today().isoformat())

    def split(self, points: int, shots: int) -> tuple[int, int]:
        (least, most), who = self._specs.shots, self.device.name
        if self.device.mitigation:
            least = max(least, self._specs.min_debiased_shots or 0)
            who += " with debiasing"
        return 1, shots_per_job(shots, least, most, who)

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        limits = self._specs.program_sets
        if limits is None or self.device.mitigation:  # the SDK drops debiasing from a program set
            return 1
        least, most = limits.shots
        size = circuits_within(circuits[: min(limits.circuits, most // shots)], _MAX_GATES)
        return size if size * shots >= least else 1

    def quote_batch(self, circuits: Sequence[QuantumCircuit], shots: int) -> Quote:
        """A program set is one task, with the shots of all its circuits."""
        return self.quote(circuits[0], 1, len(circuits) * shots)

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        specs, name = self._specs, self.device.name
        if specs.status == "RETIRED":  # not refused sooner, so that its old tasks can be fetched
            raise retired_error(name, [other for other in STORED_SPECS if other != name], "local")
        self._check_bucket()
        see = "see aws.amazon.com/braket/pricing."
        if specs.price is None:
            return Quote(None, f"No price is known for {name}: {see}")
        if specs.unit != "shot":
            rate = f"${specs.price:g} a {specs.unit}"
            return Quote(None, f"{rate}, for a time that is not known in advance.", specs.dated)
        return Quote(
            points * (USD_PER_TASK + shots * specs.price),
            f"${USD_PER_TASK:.2f} a task and ${specs.price:g} a shot: {see}",
            specs.dated,
        )

    def _check_bucket(self) -> None:
        if self._bucket and not self._bucket.startswith("amazon-braket-") and not self._any_bucket:
            raise InputError(
                f"Braket's role writes only to buckets named amazon-braket-*, so results could "
                f"be paid for and never reach {self._bucket!r}.",
                "Choose such a bucket, or pass -o any_bucket=true if this one's policy lets it in.",
            )

    def _check_job(self, job: Job) -> None:
        if job.batch:
            check_batch(job, self)
        check_split(job, lambda points, shots: (len(job.batch) or 1, self.split(points, shots)[1]))
        self._check_bucket()

    def submit(self, job: Job) -> str:
        check_before_sending(self._check_job, job)
        self._tag, self._posted = job.tag, False

        def send() -> str:
            task = self._aws_device.run(
                _task_specification(job),
                self._s3_folder,
                shots=job.shots * len(job.values),  # a program set divides them among its circuits
                tags={_TAG: job.tag},
                device_parameters={"errorMitigation": Debias()} if self.device.mitigation else {},
            )
            return str(task.id)

        return self._service.send(send, lambda: self._posted)

    def fetch(self, receipt: Receipt) -> list[Counts] | None:
        arn = receipt.job_id
        return self._service.read(f"read task {arn}", lambda: self._fetch(receipt), arn)

    def _task(self, arn: str) -> Any:
        return self._session.braket_client.get_quantum_task(quantumTaskArn=arn)

    def _fetch(self, receipt: Receipt) -> list[Counts] | None:
        task, name = self._task(receipt.job_id), f"Braket task {receipt.job_id}"
        status = task["status"]
        if status in ("CREATED", "QUEUED", "RUNNING", "CANCELLING"):
            return None
        if status == "CANCELLED":
            raise JobFailedError(f"{name} was cancelled.")
        if status == "FAILED":
            reason = self._service.redact(task.get("failureReason", "no reason given"))
            raise JobFailedError(f"{name} failed: {reason.rstrip('.')}.")
        if status != "COMPLETED":
            raise TransientError(f"{name} has the status '{self._service.redact(status)}'.")
        bucket, key = task["outputS3Bucket"], f"{task['outputS3Directory']}/results.json"
        results = [self._read(bucket, key)]
        if receipt.points > 1:
            results = self._results_of_programs(bucket, key, results[0])
        if failure := next(filter(None, (each.get("failureMetadata") for each in results)), None):
            reason = self._service.redact(failure.get("failureReason", "no reason given"))
            raise JobFailedError(f"A circuit of {name} failed: {reason.rstrip('.')}.")
        successful = (task.get("numSuccessfulShots") or 0) // receipt.points
        counts = [
            _counts(result, receipt.measured_at(point), receipt.shots, successful)
            for point, result in enumerate(results[: receipt.points])
        ]
        if len(results) != receipt.points or None in counts:
            raise ExecutionError(
                f"The result of {name} does not give one bit for each qubit that was measured.",
                f"Nothing was guessed. The raw result is at s3://{bucket}/{key}.",
            )
        return [each for each in counts if each is not None]

    def _read(self, bucket: str, key: str) -> Any:
        return json.loads(self._session.s3_client.get_object(Bucket=bucket, Key=key)["Body"].read())

    def _results_of_programs(self, bucket: str, key: str, task_result: Any) -> list[Any]:
        """The result of each circuit of a program set, in order."""

        def opened(entry: Any, parent: str) -> tuple[Any, str]:
            """An entry is a result, or its path from the folder of the file that lists it."""
            if not isinstance(entry, str):
                return entry, parent
            path = f"{posixpath.dirname(parent)}/{entry}"
            return self._read(bucket, path), path

        programs = [opened(entry, key) for entry in task_result.get("programResults", ())]
        return [
            opened(entry, path)[0]
            for program, path in programs
            for entry in program["executableResults"]
        ]

    def find(self, tag: str) -> str | None:
        def search() -> str | None:
            same_device = {"name": "deviceArn", "operator": "EQUAL", "values": [self._arn]}
            pages = self._session.braket_client.get_paginator("search_quantum_tasks")
            for page in pages.paginate(filters=[same_device], PaginationConfig={"PageSize": 100}):
                for task in page["quantumTasks"]:
                    if task.get("tags", {}).get(_TAG) == tag:
                        return str(task["quantumTaskArn"])
            return None

        return self._service.read("list tasks", search)

    def cancel(self, job_id: str) -> None:
        def cancel() -> None:
            if self._task(job_id)["status"] in ("CREATED", "QUEUED", "RUNNING"):
                self._session.cancel_quantum_task(job_id)

        self._service.read(f"cancel task {job_id}", cancel, job_id)


def _task_specification(job: Job) -> Any:
    circuits = [to_braket(circuit) for circuit in job.circuits()]
    if len(circuits) == 1:
        return circuits[0]
    return ProgramSet(circuits, shots_per_executable=job.shots)


def _s3_folder(uri: str | None) -> tuple[str, str] | None:
    """Split an address such as s3://bucket/folder into the bucket and the folder."""
    if not uri:
        return None
    bucket, _, prefix = uri.removeprefix("s3://").partition("/")
    if not uri.startswith("s3://") or not bucket:
        raise InputError(f"{uri!r} is not an S3 address.", "Write it like s3://bucket/folder.")
    return bucket, prefix.strip("/") or "tasks"


def _counts(
    result: dict[str, Any], measured: Sequence[int], asked: int, successful: int
) -> Counts | None:
    """The counts in a circuit's result, or None if it is malformed.

    The SDK's own reader loses shots to rounding, and fails on strings of mixed length.
    """
    qubits = result.get("measuredQubits") or []
    if shots := result.get("measurements"):
        total, seen = len(shots), Counter("".join(map(str, shot)) for shot in shots)
        probabilities = {bits: count / total for bits, count in seen.items()}
    else:
        probabilities, total = result.get("measurementProbabilities") or {}, asked
    is_well_formed = all(
        len(bits) == len(qubits) and not bits.strip("01") for bits in probabilities
    )
    if not (
        is_well_formed and is_distribution(probabilities.values()) and set(measured) <= set(qubits)
    ):
        return None
    if not shots and successful and successful < total * sum(probabilities.values()):
        total = round(
            successful / sum(probabilities.values())
        )  # never claim more shots than succeeded
    positions = [qubits.index(qubit) for qubit in measured]
    return round_to_counts(marginalise(probabilities.items(), positions), total)
