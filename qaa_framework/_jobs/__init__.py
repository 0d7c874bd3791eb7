"""Takes plans to a backend and brings counts back, with consent and a record.

It neither plans nor predicts. `qaa_framework.execution` is its public face.
"""

from qaa_framework._jobs import _codec as codec
from qaa_framework._jobs._consent import Consent, ConsentError, capped
from qaa_framework._jobs._correction import Readings
from qaa_framework._jobs._dispatch import DEFAULT_TIMEOUT
from qaa_framework._jobs._estimate import (
    Charge,
    Estimate,
    dollars,
    noise_caution,
)
from qaa_framework._jobs._links import device_components
from qaa_framework._jobs._loop import JobsLeftError, Loop, advice
from qaa_framework._jobs._messages import counted, describe, notice, resume_line, scrub
from qaa_framework._jobs._outcome import Execution, Outcome, outcome_of
from qaa_framework._jobs._recheck import planned_probabilities
from qaa_framework._jobs._record_file import RecordFile, WriteError, record_folder
from qaa_framework._jobs._recovery import Recovery
from qaa_framework._jobs._state import JobEntry, RunState, State
from qaa_framework._jobs._sweep import DEFAULT_SHOTS, Setup, Sweep

__all__ = [
    "DEFAULT_SHOTS",
    "DEFAULT_TIMEOUT",
    "Charge",
    "Consent",
    "ConsentError",
    "Estimate",
    "Execution",
    "JobEntry",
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
    "capped",
    "codec",
    "counted",
    "describe",
    "device_components",
    "dollars",
    "noise_caution",
    "notice",
    "outcome_of",
    "planned_probabilities",
    "record_folder",
    "resume_line",
    "scrub",
]
