"""Defines `Sweep`, the unit of work: a list of plans for one problem on one device."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Self

import numpy as np

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import (
    InputError,
    component,
    components,
    explains_wrong_types,
    whole_number,
)

DEFAULT_SHOTS = 10_000
BACKEND_OBJECT = "backend_object"
"""A backend that declares an option of this name is given the objects passed as ``backend=``."""
_DESCRIPTIVE_FIELDS = ("knowledge", "strategy", "tuning_calls", "notes", "warnings")


@explains_wrong_types
@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Plans of equal length, run `shots` times each as the points of one parameterised circuit.

    `backend` to `options` are the arguments of `run`; `options` are the backend's and the
    decomposition's. `label` names the sweep in an estimate, and `warnings` are shown there and
    with the outcome. `details` is any JSON that the caller wants back from the record.
    """

    problem: Problem
    plans: Sequence[Plan]
    _: KW_ONLY
    shots: int = DEFAULT_SHOTS
    backend: str | None = None
    device: str | None = None
    mitigation: bool = False
    decomposition: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    label: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        plans = (self.plans,) if isinstance(self.plans, Plan) else tuple(self.plans)
        if not plans or not all(isinstance(plan, Plan) for plan in plans):
            raise InputError("A sweep needs plans.", "Give a list of one or more Plan objects.")
        own = {"plans": plans, "details": as_json(self.details), "warnings": tuple(self.warnings)}
        for name, value in {**vars(Setup.of(self)), **own}.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return (
            f"<Sweep: {len(self.plans)} x {self.shots} shots of {self.problem.name} "
            f"on {self.problem.qubits} qubits, for {self.device or self.backend}>"
        )


@dataclass(frozen=True, eq=False)
class Setup:
    """A problem and the way to run it: a `Sweep` whose plans are not yet known."""

    problem: Problem
    shots: int
    backend: str | None
    device: str | None
    mitigation: bool
    decomposition: str | None
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.mitigation, bool | np.bool_):
            raise InputError(f"Mitigation cannot be {self.mitigation!r}.", "Give True or False.")
        backend, options = named_backend(self.backend, self.options)
        checked = {
            "shots": whole_number("The number of shots", self.shots, 1),
            "backend": component("backend").name if backend is None else backend,
            "mitigation": bool(self.mitigation),
            "options": options,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, sweep: Sweep) -> Self:
        return cls(*(getattr(sweep, each.name) for each in fields(cls)))

    def sweep(self, plans: Sequence[Plan], **changes: Any) -> Sweep:
        return Sweep(plans=plans, **{**vars(self), **changes})


def named_backend(
    backend: Any, options: Mapping[str, Any] | None
) -> tuple[str | None, dict[str, Any]]:
    """The backend's name and the options. An object becomes an option of the backend for it."""
    options = dict(options or {})
    if backend is None or isinstance(backend, str):
        return backend, options
    for each in components("backend"):
        with suppress(InputError):
            if option := each.option_for(BACKEND_OBJECT):
                return each.name, {**options, BACKEND_OBJECT: option.convert(backend)}
    what = f"the class {backend.__name__}" if isinstance(backend, type) else None
    raise InputError(
        f"The backend cannot be {what or f'this {type(backend).__name__}'}.",
        "Give a backend's name, or an instance of a Qiskit BackendV2 or V2 sampler. A noise "
        "model goes in options={'noise_model': model}, with backend='aer'.",
    )


def plan_key(plan: Plan) -> tuple[Any, ...]:
    """The fields that decide what a plan computes, for comparing plans and as a cache key.

    It lists the fields to leave out, so that a field added to `Plan` is included by default.
    """
    return tuple(value for name, value in vars(plan).items() if name not in _DESCRIPTIVE_FIELDS)


def as_json(value: Any) -> Any:
    """Return `value` as it would be read back from a record, or refuse it if it is not JSON."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        raise TypeError(f"a {type(item).__name__} is not JSON")

    try:
        return json.loads(json.dumps(value, default=plain, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"A record cannot hold these details: {error}.",
            "Use text, finite numbers, lists and dictionaries.",
        ) from None
