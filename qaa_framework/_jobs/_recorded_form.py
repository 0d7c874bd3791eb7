"""Turns a compiled program into what a record keeps of it, with a fingerprint of its gates."""

import hashlib
import itertools
from typing import Any

import numpy as np

from qaa_framework._jobs._batch import BatchProgram
from qaa_framework._jobs._sweep import as_json
from qaa_framework._jobs.records._state import RecordedCircuit
from qaa_framework.backends import Job
from qaa_framework.circuits import Program

# Decimals of an angle that enter a fingerprint: few enough to hide floating-point noise.
_ANGLE_DIGITS = 10
_ANGLE_TYPE = np.dtype("<c16")


def recorded_form(program: Program, fingerprinted: bool) -> RecordedCircuit:
    """The program without its gates. A fingerprint takes time, so it is made only if wanted."""
    parts: tuple[RecordedCircuit, ...] = ()
    if isinstance(program, BatchProgram):
        parts = tuple(recorded_form(part, fingerprinted) for part in program.parts)
        joined = "".join(part.fingerprint for part in parts)
        fingerprint = hashlib.sha256(joined.encode()).hexdigest()[:32]
    else:
        fingerprint = _fingerprint(program) if fingerprinted else ""
    measured = Job(program.circuit, program.values, 0, 0, "").measured
    summary = as_json(program.to_dict())
    return RecordedCircuit(fingerprint, program.readout, measured, summary, parts=parts)


def _fingerprint(program: Program) -> str:
    """A digest of the gates, their qubits and their angles, which rounding noise leaves alone."""

    def rounded(values: Any) -> bytes:
        numbers = np.round(np.asarray(values, complex), _ANGLE_DIGITS) + 0  # -0.0 becomes 0.0
        return bytes(numbers.astype(_ANGLE_TYPE).tobytes())

    circuit = program.circuit
    digest = hashlib.sha256(rounded(program.values))
    digest.update(" ".join((*program.readout.masks, program.readout.flips)).encode())
    # Unrelated values, so that no coefficient of a parameter is hidden by a zero.
    bound = circuit.assign_parameters(np.sqrt(2 + np.arange(circuit.num_parameters)))
    index = {bit: i for bits in (bound.qubits, bound.clbits) for i, bit in enumerate(bits)}
    labels, numbers, ends = [], [], [0]
    for step in bound.data:
        labels.append(f"{step.name}{[index[bit] for bit in step.qubits + step.clbits]}")
        numbers += [value for value in step.params if isinstance(value, int | float | complex)]
        ends.append(len(numbers) * _ANGLE_TYPE.itemsize)
    angles = rounded(numbers)  # all at once, since one gate at a time takes longer than compiling
    for label, (start, end) in zip(labels, itertools.pairwise(ends), strict=True):
        digest.update(label.encode() + angles[start:end])
    return digest.hexdigest()[:32]
