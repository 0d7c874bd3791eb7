"""The public API for running sweeps on a backend, and for reading and resuming run records."""

from qaa_framework._jobs import (
    Charge,
    Consent,
    ConsentError,
    Estimate,
    Execution,
    Outcome,
    Sweep,
)
from qaa_framework._reports import JobStatus, Record, UnfinishedError, read_record
from qaa_framework._workflows import Session, cancel, resume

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
