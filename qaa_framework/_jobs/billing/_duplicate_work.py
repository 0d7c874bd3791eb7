"""Finds an earlier record of the same work, so that the user is warned before paying twice.

Typing a command again after a crash is the likeliest way to pay twice.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from qaa_framework._jobs._batch import Batch
from qaa_framework._jobs._sweep import as_json
from qaa_framework._jobs.billing._estimate import Estimate
from qaa_framework._jobs.records import _codec
from qaa_framework._jobs.records._file import RECORD_FILE

_DESCRIPTIVE_FIELDS = ("label", "details", "warnings")


def work_digest(estimate: Estimate) -> str:
    """A hash that is equal for two runs that would buy the same thing."""
    sweeps = [_codec.write_sweep(charge.sweep) for charge in estimate.charges]
    bought = [
        {key: sweep[key] for key in sweep if key not in _DESCRIPTIVE_FIELDS} for sweep in sweeps
    ]
    batches = [each.sweep for each in estimate.charges if isinstance(each.sweep, Batch)]
    bought += [_codec.write_problem(batch.problem) for batch in batches]
    text = json.dumps(as_json(bought))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def find_earlier_record(parent: Path, work: str) -> Path | None:
    """A folder in `parent` whose record has the digest `work`, or None."""
    with suppress(OSError):
        for folder in sorted(parent.iterdir(), reverse=True):
            with suppress(OSError), (folder / RECORD_FILE).open("rb") as file:
                if f'"work": "{work}"'.encode() in file.readline():
                    return folder
    return None
