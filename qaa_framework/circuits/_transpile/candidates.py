"""Lists the ways to build a circuit's phase gates from a decomposition, with estimated sizes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from qaa_framework._support import QaaError
from qaa_framework.circuits._decomposition import Decomposition, PhaseRequest, Variant
from qaa_framework.circuits._gates import Angle, Gate
from qaa_framework.circuits._logical.circuit import LogicalCircuit
from qaa_framework.circuits._logical.operations import MultiControlledPhase, two_qubit_gates
from qaa_framework.circuits._transpile.sweep import SweepCircuit
from qaa_framework.circuits._variant_check import build_variant, verify_gates

# The tuning values below are judgements: no measurement is recorded for them.

# Verification doubles in time with each wire, so a wider gate is not simulated.
_MAX_VERIFIED_WIRES = 10
# The size verified in its place, which is the least at which the built-ins use an ancilla.
_SUBSTITUTE_QUBITS = 4


class PhaseGateRole(NamedTuple):
    """A use of the phase gate: its size, and whether it may leave the wires mixed."""

    qubits: int
    may_be_open: bool


@dataclass(frozen=True)
class Candidate:
    """A variant for each role, with estimates for the whole circuit before routing."""

    variants: Mapping[PhaseGateRole, Variant]
    two_qubit_gates: int
    gates: int

    @property
    def source(self) -> str | None:
        return self._main.source if self._main else None

    @property
    def label(self) -> str:
        return self._main.label if self._main else ""

    @property
    def ancillas(self) -> int:
        return max((variant.ancillas for variant in self.variants.values()), default=0)

    @property
    def _main(self) -> Variant | None:
        return self.variants[max(self.variants)] if self.variants else None


def role_of(
    phase: MultiControlledPhase, logical: LogicalCircuit, is_last: bool = False
) -> PhaseGateRole:
    """The role of one phase gate in the circuit.

    It may leave the wires mixed in the last diffusion, if all are measured and only H gates follow,
    because the counts can then be decoded. With a single marked string it always may.
    """
    return PhaseGateRole(
        len(phase.wires),
        logical.has_single_marked_string or (is_last and logical.is_unconstrained_cost_from_plus),
    )


def _count_roles(sweep: SweepCircuit) -> tuple[Counter[PhaseGateRole], int]:
    """How often the circuit needs the phase gate in each role, and its other two-qubit gates."""
    logical, rounds = sweep.logical, sweep.iterations
    reflection, roles, others = (
        logical.reflect([1.0] * len(logical.blocks)),
        Counter[PhaseGateRole](),
        0,
    )
    for operations, times, is_last in (
        (logical.prepare + logical.finish, 1, False),
        (logical.rule.oracle(1.0), rounds, False),
        (reflection, max(rounds - 1, 0), False),
        (reflection, min(rounds, 1), True),
    ):
        for operation in operations:
            if isinstance(operation, MultiControlledPhase):
                roles[role_of(operation, logical, is_last)] += times
            else:
                others += times * two_qubit_gates(operation, logical.arbitrary_zz)
    return +roles, others


class VariantCache:
    """One decomposition's variants for one device, each built and verified only once."""

    def __init__(self, name: str, decomposition: Decomposition, request: PhaseRequest) -> None:
        self._name, self._decomposition, self._request = name, decomposition, request
        self._variants: dict[int, list[Variant]] = {}
        self._gates: dict[tuple[int, str], list[Gate]] = {}

    def _offered(self, qubits: int) -> list[Variant]:
        if qubits not in self._variants:
            request = replace(self._request, qubits=qubits)
            try:
                self._variants[qubits] = [
                    replace(variant, source=variant.source or self._name)
                    for variant in self._decomposition.variants(request)
                    if request.allows(variant.ancillas)
                ]
            except QaaError:
                raise
            except Exception as error:
                raise QaaError(
                    f"The decomposition '{self._name}' failed: {type(error).__name__}: {error}.",
                    "Choose another --decomposition, and tell the plugin's author.",
                ) from error
        return self._variants[qubits]

    def candidates(self, sweep: SweepCircuit) -> list[Candidate]:
        """A candidate for each source and label that can fill every role, smallest first."""
        roles, terms = _count_roles(sweep)
        usable = {
            role: [v for v in self._offered(role.qubits) if role.may_be_open or not v.is_open]
            for role in roles
        }
        if not all(usable.values()):
            return []
        layers = sweep.logical.rule.searched * (1 + 2 * sweep.iterations)
        found = []
        for main_variant in usable[max(roles)] if roles else [None]:
            chosen = {
                role: _matching_variant(main_variant, variants) for role, variants in usable.items()
            }
            phase_gates = sum(roles[role] * v.two_qubit_gates for role, v in chosen.items())
            found.append(Candidate(chosen, terms + phase_gates, terms + 2 * phase_gates + layers))
        distinct = {tuple(map(id, each.variants.values())): each for each in found}
        return sorted(distinct.values(), key=lambda candidate: candidate.two_qubit_gates)

    def gates(self, variant: Variant, qubits: int, theta: Angle) -> list[Gate]:
        """A variant's gates, verified.

        If the variant is too wide to verify, a narrow one from the same source is verified instead.
        """
        if (key := (id(variant), str(theta))) not in self._gates:
            gates = build_variant(variant, qubits, theta)
            if qubits + variant.ancillas <= _MAX_VERIFIED_WIRES:
                verify_gates(gates, variant, qubits, theta)
            elif qubits > _SUBSTITUTE_QUBITS:
                for narrow in self._offered(_SUBSTITUTE_QUBITS):
                    if narrow.source == variant.source:
                        self.gates(narrow, _SUBSTITUTE_QUBITS, theta)
            self._gates[key] = gates
        return self._gates[key]


def _matching_variant(main_variant: Variant | None, variants: list[Variant]) -> Variant:
    """The smallest variant with the main one's source and label, or failing that its source."""
    source, label = (main_variant.source, main_variant.label) if main_variant else (None, None)
    return min(variants, key=lambda v: (v.source != source, v.label != label, v.two_qubit_gates))
