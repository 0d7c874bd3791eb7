"""Converts problems, plans, sweeps and devices to and from the JSON of a run record.

Stored keys must never change, because old records must keep opening. The keys of format 1 are
listed here. Those that formats 2 and 3 added go through `write_format_2` and `write_format_3`, and
any new one goes through `write_format_4`. A record takes the highest format that any of its
fields needs.

A new field of `Problem` or `Plan` is stored in format 4 under its attribute name, unless it is at
its default. It needs an entry in `_CONVERTERS` if it is not JSON as it stands. To rename a field,
map the new name to the stored key in `_STORED_NAMES`.
"""

import math
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from qaa_framework._jobs._batch import Batch
from qaa_framework._jobs._redaction import is_secret, redact
from qaa_framework._jobs._sweep import Sweep, as_json
from qaa_framework._model import (
    Angles,
    Block,
    CircuitState,
    Constraint,
    Oracle,
    Plan,
    ProductState,
    StartState,
    Terms,
)
from qaa_framework._problem import Problem, Reduction
from qaa_framework._support import InputError, PiMultiple
from qaa_framework.backends import Device

Json = dict[str, Any]
FORMAT_KEYS = {2: "format_2", 3: "format_3", 4: "format_4"}
"""The key under which an object holds the fields that each format added."""
_PROBLEM_FIELDS = ("sense", "description", "default_strategy", "spin_of_one")
_STORED_NAMES = {"bit_constraints": "constraints"}
_PLAN_FIELDS = ("target", "knowledge", "strategy", "tuning_calls")
_FORMAT_2_FIELDS = {
    Problem: ("constraints", "decoding", "presolve", "unpenalised", "warnings"),
    Plan: ("oracle", "unit", "slack_qubits", "aim"),
}
_FORMAT_3_FIELDS = ("presolved_for", "penalty", "start")
_SWEEP_FIELDS = ("shots", "backend", "device", "mitigation", "decomposition", "label", "details")


@dataclass(frozen=True)
class Withheld:
    """Stands for an option that was left out of a record: a credential, or a Python object."""


def _pick(source: Any, keys: tuple[str, ...]) -> Json:
    return {key: source[key] if isinstance(source, dict) else getattr(source, key) for key in keys}


def _wrap(version: int, values: Json) -> Json:
    used = {name: value for name, value in values.items() if value is not None}
    return {FORMAT_KEYS[version]: used} if used else {}


def write_format_2(**values: Any) -> Json:
    """Like `write_format_4`, for the fields that format 2 added. Add no field to these."""
    return _wrap(2, values)


def read_format_2(data: Json) -> Json:
    """The fields that `write_format_2` put in an object."""
    return dict(data.get(FORMAT_KEYS[2], {}))


def write_format_3(**values: Any) -> Json:
    """Like `write_format_4`, for the fields that format 3 added. Add no field to these."""
    return _wrap(3, values)


def read_format_3(data: Json) -> Json:
    """The fields that `write_format_3` put in an object."""
    return dict(data.get(FORMAT_KEYS[3], {}))


def write_format_4(**values: Any) -> Json:
    """Wrap fields that format 3 lacks, leaving out those that are None.

    Merge the result into the object that is stored. If it holds any field, the record becomes
    format 4, which releases that know only the earlier formats refuse.
    """
    return _wrap(4, values)


def read_format_4(data: Json) -> Json:
    """The fields that `write_format_4` put in an object."""
    return dict(data.get(FORMAT_KEYS[4], {}))


def _write_other_fields(kind: Any, value: Any, written: Json, *also: str) -> Json:
    """Add every other field of a dataclass that is not at its default, so that none can be lost."""
    rest = {
        _STORED_NAMES.get(each.name, each.name): _CONVERTERS.get(each.name, _IDENTITY)[0](
            getattr(value, each.name)
        )
        for each in fields(kind)
        if each.name not in (*written, *also) and getattr(value, each.name) != each.default
    }
    older = {key: rest.pop(key) for key in _FORMAT_2_FIELDS[kind] if key in rest}
    newer = {key: rest.pop(key) for key in list(rest) if key in _FORMAT_3_FIELDS}
    return written | write_format_2(**older) | write_format_3(**newer) | write_format_4(**rest)


def _read_other_fields(data: Json) -> Json:
    names = {key: name for name, key in _STORED_NAMES.items()}
    stored = {**read_format_2(data), **read_format_3(data), **read_format_4(data)}
    rest = {names.get(key, key): value for key, value in stored.items()}
    return {name: _CONVERTERS.get(name, _IDENTITY)[1](value) for name, value in rest.items()}


def _write_terms(terms: Terms) -> list[Any]:
    return [[list(key), value] for key, value in terms.items()]


def _read_terms(data: list[Any]) -> Terms:
    return {tuple(key): value for key, value in data}


def _write_constraint(constraint: Constraint) -> Json:
    ends = {k: v for k, v in _pick(constraint, ("lower", "upper")).items() if math.isfinite(v)}
    return {"terms": _write_terms(constraint.terms), "name": constraint.name, **ends}


def _read_constraint(data: Json) -> Constraint:
    return Constraint(**{**data, "terms": _read_terms(data["terms"])})


_Converter = tuple[Callable[[Any], Any], Callable[[Any], Any]]
_IDENTITY: _Converter = (lambda value: value, lambda data: data)
# How to write and read each later field of a problem or plan that is not JSON as it stands.
_CONVERTERS: dict[str, _Converter] = {
    "bit_constraints": (
        lambda constraints: list(map(_write_constraint, constraints)),
        lambda data: list(map(_read_constraint, data)),
    ),
    "decoding": (
        lambda by_label: [_write_labels(by_label), list(map(_write_terms, by_label.values()))],
        lambda data: {_read_label(k): _read_terms(v) for k, v in zip(*data, strict=True)},
    ),
    "fixed_bits": (
        lambda way: [write_problem(way.source), way.kept, way.held, way.breaks_constraint],
        lambda data: Reduction(read_problem(data[0]), data[1], data[2], breaks_constraint=data[3]),
    ),
    "penalty": (
        lambda oracle: [oracle.qubits, _write_terms(oracle.terms), dict(oracle.patterns)],
        lambda data: Oracle(data[0], _read_terms(data[1]), data[2]),
    ),
    "start": (lambda start: write_start(start), lambda data: read_start(data)),
    "unpenalised": (lambda problem: write_problem(problem), lambda data: read_problem(data)),
}


def write_problem(problem: Problem) -> Json:
    written = {
        "name": problem.name,
        "variables": _write_labels(problem.variables),
        "terms": _write_terms(problem.oracle.terms),
        "patterns": dict(problem.oracle.patterns),
        **_pick(problem, _PROBLEM_FIELDS),
    }
    return _write_other_fields(Problem, problem, written, "oracle")


def read_problem(data: Json) -> Problem:
    labels = [_read_label(label) for label in data["variables"]]
    oracle = Oracle(len(labels), _read_terms(data["terms"]), data["patterns"])
    rest = {**_pick(data, _PROBLEM_FIELDS), **_read_other_fields(data)}
    return Problem(data["name"], oracle, variables=labels, **rest)


def _write_labels(given: Iterable[Hashable]) -> list[Any]:
    labels = [_write_label(label) for label in given]
    if len(set(map(_read_label, labels))) < len(labels):  # distinct objects that print alike
        return [f"{label} ({index})" for index, label in enumerate(labels)]
    return labels


def _write_label(label: Hashable) -> Any:
    if isinstance(label, tuple):
        return [_write_label(part) for part in label]
    if isinstance(label, int | np.integer) or (isinstance(label, float) and math.isfinite(label)):
        return label
    return str(label)


def _read_label(label: Any) -> Hashable:
    return tuple(map(_read_label, label)) if isinstance(label, list) else label


def write_angles(angles: Angles | None) -> Any:
    """An exact multiple of pi becomes text, which `Plan` and `parse_angle` read back."""
    if isinstance(angles, tuple):
        return [write_angles(angle) for angle in angles]
    return angles.text if isinstance(angles, PiMultiple) else angles


def write_plan(plan: Plan) -> Json:
    written = {
        "ps": write_angles(plan.ps),
        "theta": write_angles(plan.theta),
        "iterations": plan.iterations,
        "blocks": [{"qubits": b.qubits, "theta": write_angles(b.theta)} for b in plan.blocks],
        **_pick(plan, (*_PLAN_FIELDS, "notes", "warnings")),
    }
    return _write_other_fields(Plan, plan, written)


def read_plan(data: Json) -> Plan:
    return Plan(
        data["ps"],
        data["theta"],
        data["iterations"],
        blocks=tuple(Block(block["qubits"], block["theta"]) for block in data["blocks"]),
        notes=tuple(data["notes"]),
        warnings=tuple(data["warnings"]),
        **_pick(data, _PLAN_FIELDS),
        **_read_other_fields(data),
    )


def write_start(start: StartState) -> Json:
    """The start state itself, so that a record needs no other file."""
    if isinstance(start, Plan):
        return {"plan": write_plan(start)}
    keys = ("qubits", "gates") if isinstance(start, CircuitState) else ("probabilities", "centre")
    return _pick(start, keys)


def read_start(data: Json) -> StartState:
    if "plan" in data:
        return read_plan(data["plan"])
    if "gates" in data:
        return CircuitState(data["qubits"], data["gates"])
    return ProductState(data["probabilities"], data["centre"])


def write_options(options: Mapping[str, Any]) -> Json:
    """Store the options that are JSON and hold no credential, and only the names of the rest."""
    kept: Json = {}
    for name, value in options.items():
        try:
            stored = as_json(os.fspath(value) if isinstance(value, os.PathLike) else value)
        except InputError:
            continue
        if not is_secret(name, stored):
            kept[name] = stored
    return {"options": kept, "withheld": [name for name in options if name not in kept]}


def read_options(data: Json) -> Json:
    return {**data["options"], **dict.fromkeys(data["withheld"], Withheld())}


def write_sweep(sweep: Sweep) -> Json:
    """A batch is a round of a solve, whose record holds the problem once for all its rounds."""
    return {
        **_pick(sweep, (*_SWEEP_FIELDS, "warnings")),
        **write_options(sweep.options),
        **(
            _write_fixed_bits(sweep)
            if isinstance(sweep, Batch)
            else {"problem": write_problem(sweep.problem)}
        ),
        "plans": [write_plan(plan) for plan in sweep.plans],
    }


def _write_fixed_bits(batch: Batch) -> Json:
    """The distinct held strings, and for each plan the number of its string and its free bits."""
    held = list(dict.fromkeys(each.held for each in batch.reductions if each))
    free = [each and [held.index(each.held), each.kept] for each in batch.reductions]
    return write_format_4(held=held, free=free)


def _read_work(data: Json) -> Json:
    return {
        "plans": [read_plan(plan) for plan in data["plans"]],
        "options": read_options(data),
        **_pick(data, (*_SWEEP_FIELDS, "warnings")),
    }


def read_sweep(data: Json, problem: Problem | None = None) -> Sweep:
    """Give the `problem` if it is at hand, since reading a large one takes seconds."""
    return Sweep(problem or read_problem(data["problem"]), **_read_work(data))


def read_batch(data: Json, problem: Problem) -> Batch:
    fixed = read_format_4(data)
    reductions = tuple(
        each and Reduction(problem, tuple(each[1]), fixed["held"][each[0]])
        for each in fixed["free"]
    )
    return Batch(problem, reductions=reductions, **_read_work(data))


def write_device(device: Device) -> Json:
    return {
        **_pick(device, ("name", "kind", "mitigation")),
        "description": redact(device.description),
        "warnings": [redact(warning) for warning in device.warnings],
    }


def read_device(data: Json) -> Device:
    known = _pick(data, ("name", "kind", "description", "mitigation"))
    return Device(**known, warnings=tuple(data["warnings"]))
