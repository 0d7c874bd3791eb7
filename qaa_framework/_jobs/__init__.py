"""Runs plans as jobs on a backend and collects the counts, with consent and a record.

It neither plans nor predicts. `qaa_framework.execution` exports its public names.

- `_sweep` and `_batch` describe work, and `_outcome` holds its counts.
- `_loop` drives a run: it gets consent (`billing`), starts the record (`records`) and runs jobs.
- `_connections` opens backends and splits work into jobs. `_dispatch` submits and polls them,
  with `_timeouts` and `_count_validation`.
- `_recorded_form` gives what a record keeps of a circuit.
- `_recovery` resumes a recorded run, and `_circuit_check` verifies a recompiled circuit.
- `_readout_correction` corrects counts for the device's readout errors.
- `_messages` and `_redaction` prepare text for the user.
"""

from qaa_framework._jobs._batch import Batch, problem_at, reduction_at
from qaa_framework._jobs._circuit_check import planned_probabilities
from qaa_framework._jobs._connections import device_components
from qaa_framework._jobs._dispatch import DEFAULT_TIMEOUT
from qaa_framework._jobs._loop import JobsLeftError, Loop, resume_advice
from qaa_framework._jobs._messages import counted, notice, resume_command
from qaa_framework._jobs._outcome import Execution, Outcome, outcome_of
from qaa_framework._jobs._readout_correction import Readings
from qaa_framework._jobs._recovery import Recovery
from qaa_framework._jobs._redaction import describe_error, redact
from qaa_framework._jobs._sweep import DEFAULT_SHOTS, Setup, Sweep, named_backend
from qaa_framework._jobs.billing._consent import Consent, ConsentError, with_spending_cap
from qaa_framework._jobs.billing._estimate import (
    Charge,
    Estimate,
    format_usd,
    noise_warning,
)
from qaa_framework._jobs.records import _codec as codec
from qaa_framework._jobs.records._file import RecordFile, WriteError, record_folder
from qaa_framework._jobs.records._state import JobEntry, JobState, RunState

__all__ = [
    "DEFAULT_SHOTS",
    "DEFAULT_TIMEOUT",
    "Batch",
    "Charge",
    "Consent",
    "ConsentError",
    "Estimate",
    "Execution",
    "JobEntry",
    "JobState",
    "JobsLeftError",
    "Loop",
    "Outcome",
    "Readings",
    "RecordFile",
    "Recovery",
    "RunState",
    "Setup",
    "State",
    "Sweep",
    "WriteError",
    "advice",
    "codec",
    "counted",
    "describe_error",
    "device_components",
    "format_usd",
    "named_backend",
    "noise_warning",
    "notice",
    "outcome_of",
    "planned_probabilities",
    "problem_at",
    "record_folder",
    "redact",
    "reduction_at",
    "resume_advice",
    "resume_command",
    "with_spending_cap",
]
