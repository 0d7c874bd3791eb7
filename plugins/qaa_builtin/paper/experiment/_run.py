"""Turns a choice of experiments, sizes and devices into sweeps, and runs them."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from qaa_builtin.paper.experiment._design import POINTS, PS_MAX, Design
from qaa_builtin.paper.experiment._score import COMMAND, Score, score_record
from qaa_framework import PI, InputError, PiMultiple
from qaa_framework.execution import Session, Sweep
from qaa_framework.plugin import (
    component,
    components,
    explains_wrong_types,
    parse_angle,
    split_options,
)

Value = TypeVar("Value")


@explains_wrong_types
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
    """The paper's experiments, ready to run, as ``qaa experiment`` builds them.

    Args:
        experiment: 1, 2 or 3, or several.
        qubits: One size, or several.
        backend: One backend, or several.
        device: One device, or several. Each may name its backend, as in ``ibm:fake_fez``.
        mitigation: True, False, or both.
        decomposition: How the multi-controlled phase is built.
        points: The points of each sweep.
        shots: The shots of each point.
        oracle_scale: The phase of the greatest cost at ps = 1, in experiments 1 and 2.
        ps_max: Where experiment 1's sweep ends.
        options: Options of the backends and the decomposition.

    Returns:
        A sweep for each combination.

    Raises:
        InputError: A name or a value is bad.

    Examples:
        >>> len(experiment_sweeps([1, 3], qubits=[2, 3], points=5))
        4
    """
    angles = {"oracle_scale": parse_angle(oracle_scale), "ps_max": parse_angle(ps_max)}
    stored = {key: a.text if isinstance(a, PiMultiple) else a for key, a in angles.items()}
    places = _backend_device_pairs(_as_list(backend), _as_list(device))
    names = list(dict.fromkeys(name for name, _ in places))
    owners = [component("decomposition", decomposition), *(component("backend", n) for n in names)]
    own_options = [
        {f"{owner.name}.{key}": value for key, value in own.items()}
        for owner, own in zip(owners, split_options(options, owners), strict=True)
    ]
    sweeps = []
    for number, size in itertools.product(_as_list(experiment), _as_list(qubits)):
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
                options={**own_options[0], **own_options[1 + names.index(name)]},
                label=f"Experiment {number}, N={size}",
                details={"experiment": number, **stored},
            )
            for (name, place), mitigated in itertools.product(places, _as_list(mitigation))
        ]
    return sweeps


@explains_wrong_types
def run_experiment(sweeps: Iterable[Sweep], **session: Any) -> list[Score]:
    """Run sweeps under one bill, and score them.

    Args:
        sweeps: From `experiment_sweeps`.
        **session: Arguments of `execution.Session`, such as seed, yes and out.

    Returns:
        A score for each sweep.

    Raises:
        ConsentError: A cloud device's bill was not agreed to.
        ExecutionError: A job failed.

    Examples:
        >>> (score,) = run_experiment(experiment_sweeps(3, qubits=2, points=5), seed=1)
        >>> score.f_exp > 0.9
        True
    """
    return score_record(Session(command=COMMAND, **session).run(sweeps))


def _as_list(values: Value | Iterable[Value]) -> list[Value]:
    """Repeats are dropped, so that nothing is paid for twice."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(dict.fromkeys(values))
    return [values]


def _backend_device_pairs(backends: list[str], devices: list[str]) -> list[tuple[str, str | None]]:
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
