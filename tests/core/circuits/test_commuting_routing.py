"""The router for oracles of quadratic terms, judged by a state vector and by counts of gates."""

import itertools

import pytest
from qiskit.circuit.library import ECRGate
from qiskit.transpiler import InstructionProperties

from qaa_framework import Block, Plan, make_problem
from qaa_framework.circuits import compile_plans
from qaa_framework.circuits._transpile import commuting_routing, compiler
from tests.core.circuits.devices import (
    HEAVY_HEX,
    assert_exact,
    assert_fits,
    chip,
    layers,
    line,
    quadratic,
    regular_graph,
)

RING = [*line(8), (0, 7)]
GRID = [(q, q + 1) for q in range(9) if q % 3 < 2] + [(q, q + 3) for q in range(6)]
CHIPS = {
    "line": chip(line(8), gate=ECRGate),
    "grid": chip(GRID),
    "heavy-hex": chip(HEAVY_HEX),
    "heavy-hex with rzz": chip(HEAVY_HEX, rzz=True),
}


def dense(variables):
    return list(itertools.combinations(range(variables), 2))


GRAPHS = {
    "dense": (6, dense(6)),
    "nearly dense": (7, dense(7)[2:]),
    "3-regular": (8, regular_graph(8, seed=1)),
    "star": (6, [(2, other) for other in (0, 1, 3, 4, 5)]),
    "two triangles and a loner": (7, [(0, 2), (2, 4), (0, 4), (1, 3), (3, 6), (1, 6)]),
    "shuffled chain": (5, [(0, 3), (1, 3), (1, 4), (2, 4)]),
}


def check(problem, plans, backend, **options):
    program = compile_plans(problem, plans, backend, **options)
    assert_fits(program, backend.device.target)
    assert_exact(program, problem, plans)
    return program


def set_error(backend, gate, qubit, error):
    properties = InstructionProperties(error=error)
    backend.device.target.update_instruction_properties(gate, (qubit,), properties)


def couplers_used(program):
    circuit = program.circuit
    pairs = (step.qubits for step in circuit.data if len(step.qubits) == 2)
    return [tuple(sorted(circuit.find_bit(qubit).index for qubit in pair)) for pair in pairs]


@pytest.mark.parametrize(("graph", "count"), [("dense", 1), ("3-regular", 2), ("star", 3)])
def test_the_state_is_right_in_the_order_of_the_measured_bits(graph, count):
    variables, pairs = GRAPHS[graph]
    program = check(quadratic(variables, pairs), [layers(variables, count)], CHIPS["heavy-hex"])
    assert program.readout.is_direct
    assert program.qubits == variables


@pytest.mark.slow
@pytest.mark.parametrize("device", CHIPS)
@pytest.mark.parametrize("graph", GRAPHS)
def test_a_sweep_is_right_for_every_graph_and_chip(graph, device):
    variables, pairs = GRAPHS[graph]
    plans = [layers(variables, 3, scale) for scale in (1.0, 0.0, -0.6)]
    check(quadratic(variables, pairs), plans, CHIPS[device])


def test_variables_may_pass_through_qubits_that_hold_none(monkeypatch):
    monkeypatch.setattr(commuting_routing, "_MAX_VARIABLES_WITHOUT_SPARES", 0)
    # The hub's couplers are good but its readout is useless, so it only carries variables.
    backend = chip([(0, 1), (0, 2), (0, 3), (0, 4)])
    set_error(backend, "measure", 0, 0.49)
    for count in (1, 2):
        program = check(quadratic(4, dense(4)), [layers(4, count)], backend)
        assert program.qubits == 5
        assert program.estimated_success > 1 - 0.49


def test_a_wide_problem_stays_within_the_qubits_that_a_backend_takes():
    problem = quadratic(26, regular_graph(26, seed=0))
    assert compile_plans(problem, [layers(26, 1)], chip(HEAVY_HEX, max_qubits=26)).qubits == 26


@pytest.mark.parametrize("error", [1.0, 0.2])
def test_a_dead_or_poor_coupler_is_avoided(error):
    backend = chip(RING, errors={(3, 4): error})
    program = check(quadratic(8, regular_graph(8, seed=1)), [layers(8, 2)], backend)
    assert (3, 4) not in couplers_used(program)


def test_a_dead_qubit_and_a_poor_readout_are_avoided():
    backend = chip(line(14))
    set_error(backend, "sx", 2, 1.0)
    set_error(backend, "measure", 9, 0.3)
    program = compile_plans(quadratic(6, regular_graph(6, seed=0)), [layers(6, 2)], backend)
    assert program.physical_qubits == (3, 4, 5, 6, 7, 8)


def test_a_dense_layer_takes_the_square_of_its_variables():
    problem, backend = quadratic(10, dense(10)), CHIPS["heavy-hex"]
    two, three = (compile_plans(problem, [layers(10, count)], backend) for count in (2, 3))
    assert three.two_qubit_gates - two.two_qubit_gates <= 99
    assert two.two_qubit_gates <= 2 * 99 - 9


def test_a_chain_needs_no_swaps_and_stays_shallow():
    program = compile_plans(quadratic(20, line(20)), [layers(20, 2)], CHIPS["heavy-hex"])
    assert program.two_qubit_gates <= 2 * 2 * 19 - 10
    assert program.two_qubit_depth <= 8


def test_other_angles_and_coefficients_reuse_the_search(monkeypatch):
    variables, pairs = GRAPHS["3-regular"]
    compile_plans(quadratic(variables, pairs), [layers(variables, 2)], chip(line(8)))
    monkeypatch.setattr(commuting_routing, "_search_swaps", lambda *_: pytest.fail("It searched."))
    check(quadratic(variables, pairs, seed=5), [layers(variables, 3, 0.5)], chip(line(8)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decomposition", "variables", "most"),
    [("parity", 4, 83), ("ancilla", 4, 102), ("ancilla", 5, 167)],
)
def test_a_full_diffusion_shares_its_couplers_with_the_oracle(decomposition, variables, most):
    problem, plans = make_problem("qubo", qubits=variables), [Plan(0.013, 1.2, 3)]
    program = check(problem, plans, CHIPS["heavy-hex"], decomposition=decomposition)
    assert program.two_qubit_gates <= most


@pytest.fixture
def routers(monkeypatch):
    """The names of the routers that have run."""
    ran = set()

    def watch(name):
        router = getattr(compiler, name)

        def watched(*arguments, **named):
            ran.add(name)
            return router(*arguments, **named)

        monkeypatch.setattr(compiler, name, watched)

    for name in ("route_on_chip", "route_on_wires", "route_with_swaps"):
        watch(name)
    return ran


@pytest.mark.parametrize(
    ("cubic", "router"), [([], "route_on_chip"), ([(0, 2, 3)], "route_with_swaps")]
)
def test_only_cubic_terms_go_to_the_general_router(cubic, router, routers):
    check(quadratic(4, [*dense(4), *cubic]), [layers(4, 1)], chip(line(4)))
    assert routers == {router}


@pytest.mark.slow
def test_cubic_terms_and_wider_blocks_go_to_the_general_router_on_a_wide_chip(routers):
    backend = chip(HEAVY_HEX, max_qubits=10)
    check(quadratic(5, [*dense(5), (0, 2, 4)]), [layers(5, 2)], backend)
    assert routers == {"route_with_swaps"}
    routers.clear()
    blocks = tuple(Block(qubits, 1.1) for qubits in ((0, 3), (1,), (2, 4)))
    check(quadratic(5, dense(5)), [Plan(0.3, 1.1, 2, blocks=blocks)], backend)
    assert routers == {"route_with_swaps"}
