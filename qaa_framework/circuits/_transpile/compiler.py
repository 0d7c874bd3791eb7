"""Compiles each promising candidate circuit for a device, and keeps the best."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from qaa_framework._model import Oracle, Plan
from qaa_framework._problem import Problem
from qaa_framework._support import InputError, Limit, QaaError
from qaa_framework.backends import Backend, Device
from qaa_framework.circuits._chip import Chip, distances_from, loss, neighbours_of
from qaa_framework.circuits._decomposition import Decomposition, PhaseRequest
from qaa_framework.circuits._gates import Edge, edges_of
from qaa_framework.circuits._logical.operations import CostPhase
from qaa_framework.circuits._transpile.assembly import Assembler, DraftCircuit
from qaa_framework.circuits._transpile.candidates import Candidate, VariantCache
from qaa_framework.circuits._transpile.commuting_routing import route_on_chip, route_on_wires
from qaa_framework.circuits._transpile.routing import place_without_swaps, route_with_swaps
from qaa_framework.circuits._transpile.sweep import SweepCircuit
from qaa_framework.circuits._transpile.term_network import RoutedOracle
from qaa_framework.circuits._transpile.translation import CircuitSize, size_of, translate_to_device
from qaa_framework.output import progress

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

CIRCUIT_GATES = Limit(
    "circuit_gates", 1_000_000, "Gates of a circuit, estimated before building.", ceiling=4e9
)
GENERIC_DEVICE = Device("generic", "ideal", "A generic device: all-to-all, in RX, RY, RZ and CX.")

_SIZE_REMEDY = (
    "Use fewer qubits or iterations, another --decomposition, or a backend with no circuit."
)
_ANCILLA_LIMIT_NOTE = (
    "A circuit on {} qubits, which hardware might get, was left out as slow to simulate."
)

# The tuning values below are judgements: no measurement is recorded for them.

# A local simulator gets ancillas up to this many qubits in all, or one ancilla beyond.
_MAX_EMULATED_QUBITS = 10
# A rough figure for the memory of compiling, which is used only in a message.
_GATES_PER_MEGABYTE = 2_000
# On a chip, a two-qubit gate brings this many native gates, times the square root of the qubits
# where SABRE routes it. Oracles of 6 to 88 qubits on IBM Fez gave between 4 and 8.
_NATIVE_GATES_PER_PAIR = 6
# Backends price a circuit in floats, so larger counts are capped to prevent overflow.
MAX_REPORTED_GATES = 10**200
# Rewriting is assumed to leave at least this fraction of a candidate's two-qubit gates. A lower
# value compiles more candidates that cannot win.
_FRACTION_AFTER_PEEPHOLE = 0.9
# Better qubits are assumed to make up for at most this many times the best circuit's gates.
_MAX_WINNING_GATE_RATIO = 1.15
# Past this many two-qubit gates, a candidate is slow to compile, and is tried only if shorter.
_MAX_GATES_RANKED_BY_ERROR = 5_000


class BuiltCandidate(NamedTuple):
    candidate: Candidate
    circuit: QuantumCircuit
    masks: tuple[int, ...]
    size: CircuitSize

    @property
    def rank(self) -> tuple[float, ...]:
        size = self.size
        return size.loss or 0.0, size.two_qubit_gates, len(size.qubits), size.depth


class Compiler:
    """Chooses and builds the best circuit for some plans on one device.

    With `must_run`, the circuit must be within the backend's limits. Without it, the only bound on
    its width is the size of the coupling graph. With `quick`, it searches less.
    """

    def __init__(
        self,
        problem: Problem,
        plans: Sequence[Plan],
        backend: Backend | None,
        seed: int,
        *,
        must_run: bool = True,
        quick: bool = False,
    ) -> None:
        self._quick = quick
        self.backend, self._seed, self._must_run = backend, seed, must_run
        self.device = device = backend.device if backend else GENERIC_DEVICE
        target = device.target
        native_zz = device.arbitrary_zz and (target is None or "rzz" in target)
        self.sweep = SweepCircuit(problem, plans, native_zz)
        width = self.sweep.logical.rule.width
        self.chip = None if target is None else Chip.from_target(target)
        present = len(self.chip.neighbours) if self.chip else getattr(target, "num_qubits", None)
        if present is not None and width > present:
            raise InputError(
                f"The problem needs {width} qubits; {device.name} has {present} that are in "
                "service and connected.",
                "Use a smaller problem, or a larger device.",
            )
        self.check_size(width, width)
        self._max_qubits = min(
            filter(None, (must_run and device.max_qubits, present)), default=None
        )
        # Each qubit multiplies a simulator's work, so a simulator gets few ancillas if possible.
        is_simulated = must_run and backend is not None and not device.is_remote
        self._max_ancillas = max(1, _MAX_EMULATED_QUBITS - width) if is_simulated else None
        self.request = PhaseRequest(
            width,
            None if self._max_qubits is None else max(self._max_qubits - width, 0),
            native_zz,
            self.chip.edges if self.chip else None,
        )

    def check_size(self, qubits: int, gates: int) -> None:
        if self.backend and self._must_run:
            self.backend.check_size(qubits, gates, len(self.sweep.plans))

    def candidates(
        self, name: str, decomposition: Decomposition
    ) -> tuple[VariantCache, list[Candidate]]:
        """The decomposition's variants, and its candidates, smallest first and not yet built."""
        variant_cache = VariantCache(name, decomposition, self.request)
        candidates = variant_cache.candidates(self.sweep)
        if not candidates:
            raise InputError(
                f"The decomposition '{name}' has no circuit for {self.request.qubits} qubits that "
                f"fits {self.device.name} and its options.",
                "It may need spare qubits. Choose another --decomposition, or a larger device.",
            )
        return variant_cache, candidates

    def best(self, name: str, decomposition: Decomposition) -> tuple[BuiltCandidate, list[str]]:
        """The candidate with the best estimated success, or else the fewest two-qubit gates."""
        variant_cache, candidates = self.candidates(name, decomposition)
        best, errors, notes = None, [], []
        for candidate in sorted(candidates, key=self._exceeds_ancilla_limit):
            if best and self._quick and not _has_wide_gates(best.candidate):
                break  # the others can differ only in one-qubit gates, which are merged anyway
            if best and not self._could_beat(candidate, best.size):
                continue
            if best and self._exceeds_ancilla_limit(candidate):
                notes.append(_ANCILLA_LIMIT_NOTE.format(self.request.qubits + candidate.ancillas))
                break
            try:
                to_beat = best.size.two_qubit_gates * _MAX_WINNING_GATE_RATIO if best else math.inf
                compiled = self._compile_candidate(candidate, variant_cache, to_beat)
            except QaaError as error:
                errors.append(error)
                continue
            if best is None or compiled.rank < best.rank:
                best = compiled
        if best is None:
            raise errors[0]
        notes += [f"Passed over: {e.cause}" for e in errors if not isinstance(e, InputError)]
        return best, [*_choice_notes(name, best, candidates), *notes]

    def _exceeds_ancilla_limit(self, candidate: Candidate) -> bool:
        return self._max_ancillas is not None and candidate.ancillas > self._max_ancillas

    def _could_beat(self, candidate: Candidate, best: CircuitSize) -> bool:
        """Whether a candidate is worth compiling: on better qubits, a longer one can still win."""
        two_qubit_gates, rates = candidate.two_qubit_gates, self.device.error_rates
        width = self.sweep.logical.variables
        if two_qubit_gates > _MAX_GATES_RANKED_BY_ERROR:
            return two_qubit_gates < best.two_qubit_gates
        fewest = two_qubit_gates * _FRACTION_AFTER_PEEPHOLE
        if not best.loss:
            return fewest <= best.two_qubit_gates
        if self.chip and (least := self.chip.least_loss(fewest, width)):
            return least < best.loss
        return not rates or fewest * loss(rates.two_qubit) + width * loss(rates.readout) < best.loss

    def _compile_candidate(
        self, candidate: Candidate, variant_cache: VariantCache, to_beat: float
    ) -> BuiltCandidate:
        self._check_estimate(candidate)
        with progress(f"Compiling about {candidate.gates:,} gates"), _garbage_collection_paused():
            drafts = (draft for draft in self._drafts(candidate, variant_cache, to_beat) if draft)
            draft = min(drafts, key=lambda each: each.two_qubit_gates, default=None)
            if draft is None:
                raise InputError(
                    f"No routing was found within the {self._max_qubits} qubits that "
                    f"{self.device.name} can run.",
                    "Use a smaller problem, or another --decomposition.",
                )
            circuit = translate_to_device(draft, self.device)
            size = size_of(circuit, self.device)
        if self.device.target is not None:  # these gates are native, so a refusal is final
            self.check_size(len(size.qubits), size.gates)
        return BuiltCandidate(candidate, circuit, draft.masks, size)

    def estimated_gates(self, candidate: Candidate) -> int:
        """Roughly the gates that a candidate has once it is routed and in the device's basis."""
        if self.chip is None:
            return candidate.gates
        width = self.request.qubits + candidate.ancillas
        routing = 1 if self._is_routed_as_terms(candidate) else round(math.sqrt(width))
        return max(candidate.gates, candidate.two_qubit_gates * _NATIVE_GATES_PER_PAIR * routing)

    def _check_estimate(self, candidate: Candidate) -> None:
        """Refuse a candidate that its estimated size shows to be too large, before building it."""
        rounds, built_by = self.sweep.iterations, candidate.source
        built = self.estimated_gates(candidate)
        cause = (
            f"{rounds:,} iteration{'s' * (rounds != 1)} on {self.request.qubits} qubits"
            + (f" with '{built_by}'" if built_by else "")
            + f" would take about {format_large_count(candidate.gates)} gates, "
            f"{format_large_count(candidate.two_qubit_gates)} of them on two qubits"
        )
        try:  # the backend gets the lower figure, since it sees the real one afterwards
            gates = min(candidate.gates, MAX_REPORTED_GATES)
            self.check_size(self.request.qubits + candidate.ancillas, gates)
        except InputError as error:
            raise type(error)(f"{cause}. {error.cause}", error.remedy) from None
        megabytes = 1 + built // _GATES_PER_MEGABYTE
        memory = (
            f"{megabytes:,} MB"
            if megabytes < 10_000
            else f"{format_large_count(megabytes // 1000)} GB"
        )
        if built > candidate.gates:
            cause += f", or {format_large_count(built)} once fitted to the chip"
        cause += f", and roughly {memory} to compile."
        CIRCUIT_GATES.check(min(built, MAX_REPORTED_GATES), cause, _SIZE_REMEDY)

    def _drafts(
        self, candidate: Candidate, variant_cache: VariantCache, to_beat: float
    ) -> Iterator[DraftCircuit | None]:
        """Yield the ways to fit a candidate to the device, with None for each that failed."""
        chip, native_zz = self.chip, self.request.arbitrary_zz
        bounds = (self.request.spare_qubits, self._max_ancillas)
        spare = min((bound for bound in bounds if bound is not None), default=None)

        def assembled(routed: RoutedOracle | None = None) -> DraftCircuit:
            return Assembler(self.sweep, candidate, variant_cache, spare, routed).draft()

        if chip is None or self._max_qubits is None:
            yield assembled().simplify(native_zz)
            return
        form = self._quadratic_form()
        if form and self._is_routed_as_terms(candidate):
            routed = route_on_chip(
                form, chip, native_zz, self._max_qubits, self._seed, quick=self._quick
            )
            yield assembled(routed).simplify(native_zz)
            return
        plain = assembled()
        if direct := place_without_swaps(plain.simplify(native_zz), chip):
            yield direct
            return
        if form and (graph := self._diffusion_graph(candidate, variant_cache)):
            draft = assembled(route_on_wires(form, graph, native_zz)).simplify(native_zz)
            if networked := place_without_swaps(draft, chip):
                to_beat = min(to_beat, networked.two_qubit_gates)
                yield networked
        yield route_with_swaps(plain, chip, native_zz, self._max_qubits, self._seed, to_beat)

    def _is_routed_as_terms(self, candidate: Candidate) -> bool:
        """Whether only the cost's quadratic terms join qubits, so that nothing else is routed."""
        return not _has_wide_gates(candidate) and self._quadratic_form() is not None

    def _quadratic_form(self) -> Oracle | None:
        """The cost, if it is quadratic and nothing but it and phase gates joins the qubits."""
        logical = self.sweep.logical
        if not logical.is_unconstrained_cost_from_plus or not self.sweep.iterations:
            return None
        forms = [each.form for each in logical.rule.oracle(1.0) if isinstance(each, CostPhase)]
        return forms[0] if len(forms) == 1 and forms[0].degree == 2 else None

    def _diffusion_graph(
        self, candidate: Candidate, variant_cache: VariantCache
    ) -> list[Edge] | None:
        """The edges that the phase gates use, if they join all the wires and fit the chip."""
        if len(self.sweep.logical.blocks) > 1:
            return None
        gates = [
            variant_cache.gates(variant, role.qubits, 1.0)
            for role, variant in candidate.variants.items()
        ]
        edges = sorted({edge for each in gates for edge in edges_of(each)})
        width = self.request.qubits + candidate.ancillas
        is_connected = len(distances_from(0, neighbours_of(edges))) == width
        return edges if is_connected and self.request.fits(edges) else None


def _has_wide_gates(candidate: Candidate) -> bool:
    return bool(candidate.ancillas) or any(role.qubits > 1 for role in candidate.variants)


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Pause the cycle collector, which takes a third of the time with so many tuples alive."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _choice_notes(name: str, best: BuiltCandidate, candidates: Sequence[Candidate]) -> list[str]:
    """A note of which decomposition was chosen and why, if the one requested chose another."""
    source, label = best.candidate.source, best.candidate.label
    if source in (None, name):
        return []
    sources = ", ".join(dict.fromkeys(str(candidate.source) for candidate in candidates))
    reason = "best estimated success" if best.size.loss else "fewest two-qubit gates"
    return [f"{name} chose {source}{f' ({label})' * bool(label)}: the {reason} of {sources}."]


def format_large_count(count: int) -> str:
    """A count as text, in scientific notation from 10^12 up, even past the range of a float."""
    if count < 10**12:
        return f"{count:,}"
    exponent = math.floor(math.log10(count))
    return f"{count / 10**exponent:.1f}e{exponent}"
