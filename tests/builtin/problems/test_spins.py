"""LABS and the SK spin glass, against their definitions."""

import numpy as np
import pytest

import qaa_framework as qaa
from tests import reference


def test_labs_is_the_sidelobe_energy():
    spins = 2 * reference.all_bits(7) - 1
    energies = sum((spins[:, :-k] * spins[:, k:]).sum(axis=1) ** 2 for k in range(1, 7))
    assert list(reference.all_costs(qaa.make_problem("labs", qubits=7))) == list(energies)


def test_the_barker_sequence_of_length_13_is_optimal():
    problem = qaa.make_problem("labs", qubits=13)
    assert problem.optimum() == problem.costs(["1111100110101"])[0] == 6


def test_sk_has_a_normal_coupling_for_each_pair_and_no_field():
    problem = qaa.make_problem("sk", qubits=40, instance_seed=3)
    terms = {key: value for key, value in problem.oracle.ising_terms.items() if abs(value) > 1e-12}
    assert ({len(key) for key in terms}, len(terms)) == ({2}, 780)
    assert np.var(list(terms.values())) == pytest.approx(1 / 40, rel=0.15)
    assert problem.oracle != qaa.make_problem("sk", qubits=40, instance_seed=4).oracle


def test_a_labs_problem_too_large_to_build_is_refused():
    with pytest.raises(qaa.LimitError, match="labs_qubits"):
        qaa.make_problem("labs", qubits=500)
