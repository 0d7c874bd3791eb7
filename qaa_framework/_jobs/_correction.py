"""Undoes readout errors, taken to be independent from bit to bit.

With A the chances of each reading of each string, a tensor product of 2 x 2 matrices, the share
of a set of strings is estimated without bias by the mean over the shots of w[reading], where w is
the set's indicator times the inverse of A.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework._jobs._state import RecordedCircuit
from qaa_framework._support import Counts, Floats, InputError, Limit

_BITS = Limit("corrected_bits", 20, "Measured bits whose readout errors are corrected.")
_LEAST_CONTRAST = 0.1


@dataclass(frozen=True, eq=False)
class Readings:
    """The raw counts of one plan, by the circuit that gave them: resuming can change that."""

    counts: Mapping[RecordedCircuit, Counts]

    @staticmethod
    def check(circuit: RecordedCircuit | None, device: str) -> None:
        """Refuse, before it is run, a circuit whose counts could not be corrected."""
        if circuit is None or not _is_correctable(circuit):
            raise InputError(
                f"The readout of {device} cannot be corrected: it has no calibration for the "
                "qubits in use, or one of them reads at random.",
                "Leave out --correct-readout, or use a noisy emulator, IBM or an IonQ QPU.",
            )
        _BITS.check(
            len(circuit.measured), f"Correcting would list 2^{len(circuit.measured)} strings."
        )

    @property
    def are_correctable(self) -> bool:
        return bool(self.counts) and all(map(_is_correctable, self.counts))

    def share(self, chosen: NDArray[np.bool_]) -> tuple[float, float]:
        """The corrected share of some strings, and its standard error from the shots alone.

        `chosen` has an entry for every string of the user's, in rising order.
        """
        values: list[float] = []
        shots: list[int] = []
        for circuit, counts in self.counts.items():
            values += _weights(circuit, chosen)[[int(bits, 2) for bits in counts]].tolist()
            shots += counts.values()
        mean, total = float(np.average(values, weights=shots)), sum(shots)
        variance = float(np.average((np.array(values) - mean) ** 2, weights=shots))
        return mean, math.sqrt(total * variance + 0.25) / (total + 1)  # as for raw counts


def _is_correctable(circuit: RecordedCircuit) -> bool:
    errors = circuit.calibration.readout if circuit.calibration else ()
    is_whole = len(errors) == len(circuit.measured)
    return is_whole and all(1 - up - down >= _LEAST_CONTRAST for up, down in errors)


def _weights(circuit: RecordedCircuit, chosen: NDArray[np.bool_]) -> Floats:
    assert circuit.calibration is not None
    decoded = np.array([int(circuit.readout.flips, 2)])
    for mask in reversed(circuit.readout.masks):  # bit 0 is the highest of an index
        decoded = np.concatenate([decoded, decoded ^ int(mask, 2)])
    weights: Floats = chosen[decoded].astype(float)
    for bit, (up, down) in enumerate(circuit.calibration.readout):
        inverse = np.linalg.inv([[1 - up, down], [up, 1 - down]])
        weights = (inverse.T @ weights.reshape(2**bit, 2, -1)).ravel()
    return weights
