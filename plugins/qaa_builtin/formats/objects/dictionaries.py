"""The ``dict`` format: dictionaries of terms over bits or spins, and Ising models as ``(h, J)``.

The dictionaries of dimod and qubovert are read in those libraries' conventions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from qaa_builtin.formats.common.labels import labels_of
from qaa_builtin.formats.common.terms import (
    SPINS_HINT,
    Term,
    coefficient,
    dimod_problem,
    labelled_problem,
)
from qaa_builtin.formats.objects.library_types import is_library_instance
from qaa_framework import InputError, Problem
from qaa_framework.formats import ModelFormat

_PLAIN_PACKAGES = ("builtins", "collections", "qaa_framework")


def is_dictionary(model: Any) -> bool:
    return isinstance(model, Mapping) and not hasattr(model, "tocoo")  # SciPy's DOK is one too


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return len(getattr(value, "shape", ())) == 2


@dataclass
class Dictionary(ModelFormat):
    vartype: str | None = None

    def recognises(self, model: Any) -> bool:
        is_tuple = isinstance(model, tuple) and len(model) in (2, 3)
        if is_tuple and _is_matrix(model[1]):
            return not _is_matrix(model[0])
        return any(map(is_dictionary, model[:2] if is_tuple else [model]))

    def read(self, model: Any) -> Problem:
        if not isinstance(model, tuple):
            return terms_problem(model, 0, self.vartype)
        if len(model) == 2 and not (is_dictionary(model[1]) or _is_matrix(model[1])):
            return terms_problem(model[0], model[1], self.vartype)  # as from dimod's to_qubo()
        if self.vartype is None and not any(map(is_dictionary, model)):
            raise InputError(
                "A vector and a matrix are ambiguous: they could be (h, J) over spins, or bits.",
                "Pass the option vartype=spin or vartype=binary.",
            )
        return ising_problem(model[0], model[1], model[2] if model[2:] else 0, self.vartype)


def terms_problem(model: Mapping[Any, Any], offset: Any, vartype: str | None) -> Problem:
    """The problem in a dictionary that maps tuples of variables to coefficients."""
    spin_of_one, warnings = _spin_convention(model, vartype)
    terms: list[Term] = [((), coefficient(offset, "the offset"))]
    for key, value in model.items():
        names = _ordered(key) if isinstance(key, frozenset) else key
        if not isinstance(names, tuple):
            raise InputError(
                f"The key {key!r} is not a pair or other tuple of variables.",
                "Write {(i, j): value}, with (i,) for a linear term and () for a constant. For an "
                "Ising model, give (h, J).",
            )
        if spin_of_one and len(set(names)) < len(names):
            raise _repeated_spin_error(key)
        terms.append((names, coefficient(value, key)))
    kind = f"spins, with bit 1 as spin {spin_of_one:+}" if spin_of_one else "bits"
    description = f"A dictionary of terms over {kind}; each counts once, so (i, j) and (j, i) add."
    is_stated = (
        vartype
        or hasattr(model, "vartype")
        or is_library_instance(model, "qubovert", "PUBOMatrix", "PUSOMatrix")
    )
    could_be_spins = all(len(set(names)) == len(names) for names, _ in terms)
    if could_be_spins and not (is_stated or warnings):
        description += f" {SPINS_HINT}"
    problem = labelled_problem(labels_of(terms), terms, description, spin_of_one=spin_of_one)
    return replace(problem, description=" ".join([description, *warnings]), warnings=warnings)


def _ordered(names: frozenset[Any]) -> tuple[Any, ...]:
    """The names in a fixed order, since a set's own order changes from one process to the next."""
    return tuple(sorted(names, key=repr))


def _repeated_spin_error(key: Any) -> InputError:
    return InputError(
        f"The key {key!r} is ambiguous: a spin times itself is 1, but it may mean a field.",
        "Name a spin once in each term.",
    )


def _spin_convention(model: Any, vartype: str | None) -> tuple[Literal[1, -1] | None, list[str]]:
    """The spin that a bit 1 stands for, if the model is over spins, and any warning."""
    stated = getattr(model, "vartype", None)
    stated = str(getattr(stated, "name", stated)).lower()
    is_qubovert = is_library_instance(model, "qubovert", "PUBOMatrix", "PUSOMatrix")
    if is_qubovert:
        stated = "spin" if is_library_instance(model, "qubovert", "PUSOMatrix") else "binary"
    if stated in ("binary", "spin"):
        if vartype not in (None, stated):
            raise InputError(f"The model says {stated}, not {vartype}.", "Leave out vartype.")
        vartype = stated
    kind, warnings = type(model), []
    if vartype is None and kind.__module__.partition(".")[0] not in _PLAIN_PACKAGES:
        warnings.append(
            f"{kind.__name__}: Its class is unknown, and is read as a plain dictionary over bits. "
            "Say which it holds with vartype='binary' or vartype='spin'."
        )
    return (-1 if is_qubovert else 1) if vartype == "spin" else None, warnings


def ising_problem(fields: Any, couplings: Any, offset: Any, vartype: str | None) -> Problem:
    """The Ising model with `fields` h, a dictionary or list, and `couplings` J, one or a matrix."""
    if isinstance(fields, list | tuple | np.ndarray):
        fields = dict(enumerate(fields))
    if hasattr(couplings, "todok"):
        couplings = {key: value for key, value in couplings.todok().items() if value != 0}
    if isinstance(couplings, list | np.ndarray):
        matrix = np.array(couplings, dtype=object)
        if matrix.ndim == 2 and len(matrix) == matrix.shape[1]:
            couplings = {key: value for key, value in np.ndenumerate(matrix) if value != 0}
    if not (isinstance(fields, Mapping) and isinstance(couplings, Mapping)):
        raise InputError("This is not (h, J).", "Give ({i: field}, {(i, j): coupling}).")
    terms: list[Term] = [((name,), coefficient(value, name)) for name, value in fields.items()]
    for key, value in couplings.items():
        names = _ordered(key) if isinstance(key, frozenset) else key
        if not isinstance(names, tuple) or len(names) < 2:
            raise InputError(f"The key {key!r} of J is not a pair.", "Give h first, and then J.")
        if vartype != "binary" and len(set(names)) < len(names):
            raise _repeated_spin_error(key)
        terms.append((names, coefficient(value, key)))
    coupled = {name for names, _ in terms[len(fields) :] for name in names}
    for name in fields:
        if isinstance(name, tuple) and name not in coupled and coupled.intersection(name):
            raise InputError(f"The key {name!r} of h is no variable.", "Key h by the names in J.")
    remark = "" if vartype else " (h, J) means spins; for bits, set the option vartype=binary."
    constant = coefficient(offset, "the offset")
    return dimod_problem(labels_of(terms), terms, constant, vartype != "binary", remark)
