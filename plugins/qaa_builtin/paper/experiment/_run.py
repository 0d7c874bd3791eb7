"""Turns a choice of experiments, sizes and devices into sweeps, and runs them."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from qaa_builtin.paper.experiment._design import POINTS, PS_MAX, Design
from qaa_builtin.paper.experiment._score import COMMAND, Score, score_record
from qaa_framework import PI, InputError, PiMultiple
from qaa_framework.execution import Session, Sweep
from qaa_framework.plugin import component, components, parse_angle, split_options

Value = TypeVar("Value")


def experiment_sweeps(
    experiment: int | Iterable[int],
    *,
    qubits: int | Iterable[int] = 3,
    backend: str | Iterable[str] = (),
    device: str | Iterable[str] = (),
    mitigation: bool | Iterable[bool] = False,
    decomposition: str = "gray",
    points: int = POINTS,
    shots: int = 10_000,
    oracle_scale: float | str = PI,
    ps_max: float | str = PS_MAX,
    options: Mapping[str, Any] | None = None,
) -> list[Sweep]:
    """A sweep for each combination. The arguments are the flags of ``qaa experiment``."""
    angles = {"oracle_scale": parse_angle(oracle_scale), "ps_max": parse_angle(ps_max)}
    stored = {key: a.text if isinstance(a, PiMultiple) else a for key, a in angles.items()}
    places = _places(_several(backend), _several(device))
    names = list(dict.fromkeys(name for name, _ in places))
    owners = [component("decomposition", decomposition), *(component("backend", n) for n in names)]
    shares = [
        {f"{owner.name}.{key}": value for key, value in share.items()}
        for owner, share in zip(owners, split_options(options, owners), strict=True)
    ]
    sweeps = []
    for number, size in itertools.product(_several(experiment), _several(qubits)):
        design = Design(number, size, **angles)
        plans, problem = design.plans(points), design.problem()
        sweeps += [
            Sweep(
                problem,
                plans,
                shots=shots,
                backend=name,
                device=place,
                mitigation=mitigated,
                decomposition=decomposition,
                options={**shares[0], **shares[1 + names.index(name)]},
                label=f"Experiment {number}, N={size}",
                details={"experiment": number, **stored},
            )
            for (name, place), mitigated in itertools.product(places, _several(mitigation))
        ]
    return sweeps


def run_experiment(sweeps: Iterable[Sweep], **session: Any) -> list[Score]:
    """Run and score `experiment_sweeps`. `session` is seed, yes, out or timeout, as for `run`."""
    return score_record(Session(command=COMMAND, **session).run(sweeps))


def _several(values: Value | Iterable[Value]) -> list[Value]:
    """Repeats are dropped, so that nothing is paid for twice."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(dict.fromkeys(values))
    return [values]


def _places(backends: list[str], devices: list[str]) -> list[tuple[str, str | None]]:
    """Each (backend, device). A device may name its backend, as in ``ibm:fake_fez``."""
    known = {each.name for each in components("backend")}
    places: list[tuple[str, str | None]] = []
    for device in devices:
        prefix, colon, rest = device.partition(":")
        if colon and prefix in known:
            places.append((prefix, rest))
        elif len(backends) > 1:
            raise InputError(
                f"It is not clear which backend has the device {device!r}.",
                f"Name it too, as in {backends[0]}:{device}.",
            )
        else:
            places.append((backends[0] if backends else component("backend").name, device))
    places += [(name, None) for name in backends if name not in {used for used, _ in places}]
    return list(dict.fromkeys(places)) or [(component("backend").name, None)]
