"""Builds, counts and compiles the quantum circuits of plans.

`_logical` describes a plan's circuit for no device in particular, and `_transpile` fits it to one.
`_adders` builds it for an error-corrected machine. `_compile`, `_counting`, `_noise` and `_export`
are the entry points. The other modules hold what those share.
"""

from qaa_framework.circuits._adders.counts import IterationCounts as IterationCounts
from qaa_framework.circuits._adders.counts import count_iteration as count_iteration
from qaa_framework.circuits._adders.terms import check_terms as check_terms
from qaa_framework.circuits._compile import compare_decompositions, compile_plans
from qaa_framework.circuits._compile import with_each_decomposition as with_each_decomposition
from qaa_framework.circuits._counting import count_circuit
from qaa_framework.circuits._decomposition import Decomposition, PhaseRequest, Variant
from qaa_framework.circuits._export import to_qiskit
from qaa_framework.circuits._gates import Angle
from qaa_framework.circuits._gates import unroll_circuit as unroll_circuit
from qaa_framework.circuits._logical.cost_oracle import oracle_circuit
from qaa_framework.circuits._logical.cost_oracle import term_two_qubit_gates as term_two_qubit_gates
from qaa_framework.circuits._logical.gate_counts import gate_count
from qaa_framework.circuits._noise import expected_errors, two_qubit_error
from qaa_framework.circuits._program import Program, Readout
from qaa_framework.circuits._transpile.compiler import CIRCUIT_GATES as CIRCUIT_GATES
from qaa_framework.circuits._transpile.compiler import GENERIC_DEVICE as GENERIC_DEVICE
from qaa_framework.circuits._transpile.compiler import format_large_count as format_large_count
from qaa_framework.circuits._variant_check import check_variant as check_variant

__all__ = [
    "Angle",
    "Decomposition",
    "PhaseRequest",
    "Program",
    "Readout",
    "Variant",
    "compare_decompositions",
    "compile_plans",
    "count_circuit",
    "expected_errors",
    "gate_count",
    "oracle_circuit",
    "to_qiskit",
    "two_qubit_error",
]
