"""Makes the paper's tables of gate counts and fidelities, on emulators of its devices."""

import itertools
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from qaa_builtin.paper.experiment import experiment_sweeps, run_experiment
from qaa_builtin.paper.reproduce._exhibit import Exhibit
from qaa_framework import InputError
from qaa_framework.execution import Session, Sweep
from qaa_framework.output import progress
from qaa_framework.parallel import map_tasks
from qaa_framework.plugin import component

Case = tuple[int, int, str]
"""An experiment, its size, and a device as BACKEND:NAME."""

_SIZES = (2, 3, 4, 5)
_ROWS = tuple(itertools.product((1, 2, 3), _SIZES))
_IBM = ("ibm:fake_fez", "ibm:fake_torino", "ibm:fake_kyiv", "ibm:fake_brisbane")
_IONQ = "ionq:emulator-aria"
_SEED = 1


def _paper_gates(experiment: int, qubits: int, device: str) -> int:
    """The paper's two-qubit gate counts, which differ between its devices in one cell."""
    if (experiment, qubits, device) == (2, 5, "ibm:fake_brisbane"):
        return 63
    return ((4, 21, 43, 126) if experiment == 3 else (2, 9, 20, 48))[_SIZES.index(qubits)]


def _installed(exhibit: Exhibit, devices: Sequence[str]) -> list[str]:
    """The devices whose backends load. Each of the others gets a warning."""
    usable = []
    for device in devices:
        backend = device.partition(":")[0]
        try:
            component("backend", backend).load()
        except InputError as error:
            exhibit.warnings.append(f"{exhibit.name} leaves out the {backend} devices. {error}")
        else:
            usable.append(device)
    return usable


def _map_cases(title: str, work: Callable[[Case], Any], devices: Sequence[str]) -> dict[Case, Any]:
    """Do `work` on the workers, for every experiment, size and device."""
    cases = [(*row, device) for device in devices for row in _ROWS]
    found = {}
    with progress(title, len(cases)) as advance:
        for index, outcome in map_tasks(work, cases):
            found[cases[index]] = outcome
            advance(1)
    return {case: found[case] for case in cases}


def _sweeps(case: Case, decomposition: str = "gray") -> list[Sweep]:
    return experiment_sweeps(case[0], qubits=case[1], device=case[2], decomposition=decomposition)


def _gates_and_depth(case: Case, decomposition: str = "gray") -> tuple[int, int]:
    (charge,) = Session(seed=_SEED, dry_run=True).estimate(_sweeps(case, decomposition)).charges
    assert charge.circuit is not None
    return charge.circuit["two_qubit_gates"], charge.circuit["depth"]


def _name(device: str) -> str:
    return device.partition(":")[2]


def _short_name(device: str) -> str:
    return re.split("[_-]", device)[-1].title()


def gate_counts(exhibit: Exhibit) -> None:
    devices = _installed(exhibit, _IBM)
    if not devices:
        return
    sizes = _map_cases("Compiling", _gates_and_depth, devices)
    exhibit.data(
        ("experiment", "qubits", "device", "two_qubit_gates", "depth", "paper_two_qubit_gates"),
        ((*case[:2], _name(case[2]), *size, _paper_gates(*case)) for case, size in sizes.items()),
    )
    exhibit.table(
        "Two-qubit gates of the Gray code, compiled for snapshots of the paper's devices "
        "(the paper's in brackets)",
        ("Exp.", "N", *map(_short_name, devices)),
        [
            (*row, *(f"{sizes[*row, d][0]} ({_paper_gates(*row, d)})" for d in devices))
            for row in _ROWS
        ],
    )
    fez = [(1, size, _IBM[0]) for size in _SIZES]
    ours, theirs = [sizes[case][0] for case in fez], [_paper_gates(*case) for case in fez]
    exhibit.claim(
        f"Experiment 1 on Fez takes {', '.join(map(str, theirs))} two-qubit gates at N=2 to 5",
        ", ".join(map(str, ours)),
        "equal",
        ours == theirs,
        better=all(map(operator.le, ours, theirs)),
    )
    gray, library = ours[-1], _gates_and_depth(fez[-1], "mcphase")[0]
    exhibit.claim(
        "At N=5 the Gray code takes fewer two-qubit gates than Qiskit's MCPhase: 48 against 70",
        f"{gray} against {library}",
        "fewer",
        gray < library,
    )


def _scores(case: Case) -> tuple[Any, ...]:
    (score,) = run_experiment(_sweeps(case), seed=_SEED)
    return score.outcome.device.kind, score.mitigation, score.f_exp, score.f_ceiling, score.f_m


def emulated_scores(exhibit: Exhibit) -> None:
    devices = _installed(exhibit, (_IONQ, *_IBM))
    if not devices:
        return
    scores = _map_cases("Emulating", _scores, devices)
    exhibit.data(
        ("experiment", "qubits", "device", "kind", "mitigation", "f_exp", "f_ceiling", "f_m"),
        ((*case[:2], _name(case[2]), *values) for case, values in scores.items()),
    )
    exhibit.table(
        "f_exp on EMULATORS of the paper's devices: these are not hardware results "
        "(100 points of 10,000 shots, Gray code, no mitigation)",
        ("Exp.", "N", "Ceiling", *map(_short_name, devices)),
        [
            (
                *row,
                f"{scores[*row, devices[0]][3]:.3f}",
                *(f"{scores[*row, d][2]:.3f}" for d in devices),
            )
            for row in _ROWS
        ],
    )
