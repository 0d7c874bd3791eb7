import itertools

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework import Constraint, InputError, Oracle, Problem


def strings(width):
    return ["".join(bits) for bits in itertools.product("01", repeat=width)]


def random_problem(rng, qubits=7):
    def terms(count, degree, draw):
        sizes = rng.integers(0, degree + 1, count)
        return {tuple(rng.choice(qubits, size, replace=False)): draw() for size in sizes}

    constraints = [Constraint({(0,): 1, (1,): 1, (2,): 1}, 1, 1)]
    for _ in range(2):
        row = {k: v for k, v in terms(5, 2, lambda: 2 * int(rng.integers(-3, 4))).items() if k}
        constraints.append(Constraint(row, 0, int(rng.integers(0, 5))))
    patterns = {"".join(map(str, rng.integers(2, size=qubits))): 5.0 for _ in range(6)}
    oracle = Oracle(qubits, terms(20, 4, rng.normal), patterns)
    return Problem("random", oracle, bit_constraints=constraints[: rng.integers(4)])


def test_a_sub_problem_has_the_costs_and_feasibility_of_the_whole_strings():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(150):
        whole = random_problem(rng)
        held = "".join(map(str, rng.integers(2, size=7)))
        free = rng.choice(7, rng.integers(1, 6), replace=False).tolist()
        part = whole.with_fixed_bits(held, free)
        own = strings(len(free))
        lifted = [
            "".join(bits[free.index(i)] if i in free else held[i] for i in range(7)) for bits in own
        ]
        assert list(map(part.restore, own)) == lifted
        assert part.costs(own) == pytest.approx(whole.costs(lifted), abs=1e-12)
        feasible = whole.feasible(lifted)
        assert (part.feasible(own) == feasible).all()
        local = part.search_domain.is_feasible(np.array([[*map(int, b)] for b in own], np.uint8))
        assert ((local & (not part.reduction.breaks_constraint)) == feasible).all()
        verdicts.add(part.reduction.breaks_constraint)
    assert verdicts == {True, False}


def test_reductions_chain_back_to_the_users_variables(tmp_path):
    model = qaa.Model()
    model.add_variable("n", 2, 7)
    model.add_variable("a")
    model.set_objective({"n": 1, ("n", "a"): -2.5, "a": 9})
    model.add_constraint({"n": 1, "a": 3}, upper=8)
    presolved = model.to_problem()
    penalised = presolved.with_penalties()
    part = penalised.with_fixed_bits("0" * penalised.qubits, [0, 2])
    assert part.original is presolved
    assert part.assignment("11") == presolved.assignment(part.restore("11"))
    assert set(part.assignment("11")) == {"n", "a"}
    result = qaa.run(part, strategy="ramp", iterations=2, out=tmp_path / "run")
    assert qaa.read_record(tmp_path / "run").result().best.assignment == result.best.assignment


@pytest.mark.parametrize("free", [[], [0, 0], [3], [-1], ["a"]])
def test_bad_free_bits_are_refused(free):
    with pytest.raises(InputError, match="free bit"):
        qaa.make_problem("linear", qubits=3).with_fixed_bits("000", free)
