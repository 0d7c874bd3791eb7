"""Mitigates readout errors by inverting the confusion matrix of each measured bit.

Errors are taken to be independent from bit to bit. The confusion matrix A, which holds the
probability of each reading of each string, is then a tensor product of 2 x 2 matrices. Let v be the
indicator of a set of strings times the inverse of A. The mean of v[reading] over the shots is an
unbiased estimate of the set's probability.

For example, take one bit that reads 0 as 1 with probability 0.1, and 1 as 0 with probability 0.2.
Then A = [[0.9, 0.2], [0.1, 0.8]], and the set {0} has v = [8/7, -2/7]. An even mixture reads 0 in
55% of the shots, and the estimate is 0.55 * 8/7 - 0.45 * 2/7 = 0.5.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework._jobs.records._state import RecordedCircuit
from qaa_framework._support import Counts, Floats, InputError, Limit

_BIT_LIMIT = Limit(
    "corrected_bits", 20, "Measured bits whose readout errors are corrected.", ceiling=34
)
# A bit's contrast is 1 minus its two error rates, and correcting divides by it. This bound is a
# judgement: below it, one bit would magnify the shot noise more than tenfold.
_MIN_CONTRAST = 0.1


@dataclass(frozen=True, eq=False)
class Readings:
    """The raw counts of one plan, keyed by circuit, since a resumed run may compile another."""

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
        _BIT_LIMIT.check(
            len(circuit.measured), f"Correcting would list 2^{len(circuit.measured)} strings."
        )

    @property
    def are_correctable(self) -> bool:
        return bool(self.counts) and all(map(_is_correctable, self.counts))

    def corrected_probability(self, chosen: NDArray[np.bool_]) -> tuple[float, float]:
        """The corrected probability of a set of strings, and its standard error from shot noise.

        `chosen` has an entry for every string of the problem's variables, in rising order.
        """
        values: list[float] = []
        shots: list[int] = []
        for circuit, counts in self.counts.items():
            values += _estimator_values(circuit, chosen)[[int(bits, 2) for bits in counts]].tolist()
            shots += counts.values()
        mean, total = float(np.average(values, weights=shots)), sum(shots)
        variance = float(np.average((np.array(values) - mean) ** 2, weights=shots))
        return mean, math.sqrt(total * variance + 0.25) / (total + 1)  # as for raw counts


def _is_correctable(circuit: RecordedCircuit) -> bool:
    errors = circuit.calibration.readout if circuit.calibration else ()
    covers_every_bit = len(errors) == len(circuit.measured)
    return covers_every_bit and all(
        1 - zero_as_one - one_as_zero >= _MIN_CONTRAST for zero_as_one, one_as_zero in errors
    )


def _estimator_values(circuit: RecordedCircuit, chosen: NDArray[np.bool_]) -> Floats:
    """The vector v of the module's docstring, indexed by the raw reading."""
    assert circuit.calibration is not None
    decoded = np.array([int(circuit.readout.flips, 2)])
    for mask in reversed(circuit.readout.masks):  # bit 0 is the highest of an index
        decoded = np.concatenate([decoded, decoded ^ int(mask, 2)])
    values: Floats = chosen[decoded].astype(float)
    for bit, (zero_as_one, one_as_zero) in enumerate(circuit.calibration.readout):
        inverse = np.linalg.inv([[1 - zero_as_one, one_as_zero], [zero_as_one, 1 - one_as_zero]])
        values = (inverse.T @ values.reshape(2**bit, 2, -1)).ravel()
    return values
