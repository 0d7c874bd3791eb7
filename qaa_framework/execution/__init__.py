"""Takes plans to a backend and brings counts back, with consent and a record."""

from qaa_framework.execution._estimate import Charge, Consent, ConsentError, Estimate
from qaa_framework.execution._record import (
    Execution,
    JobStatus,
    Outcome,
    Record,
    UnfinishedError,
    read_record,
)
from qaa_framework.execution._resume import cancel, resume
from qaa_framework.execution._session import Session
from qaa_framework.execution._sweep import Sweep

__all__ = [
    "Charge",
    "Consent",
    "ConsentError",
    "Estimate",
    "Execution",
    "JobStatus",
    "Outcome",
    "Record",
    "Session",
    "Sweep",
    "UnfinishedError",
    "cancel",
    "read_record",
    "resume",
]
