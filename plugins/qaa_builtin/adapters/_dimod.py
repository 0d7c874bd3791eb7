"""`DimodSampler`, which gives `solve` the interface of dimod's samplers."""

import numbers
from typing import Any

import dimod
import numpy as np

from qaa_builtin.adapters._settings import SolveSettings
from qaa_framework import InfeasibleError, InputError, load

_PARAMETERS = ("num_reads", "time_limit", "initial_states", "seed")
_NO_WORK = {"oracle_calls": 0, "two_qubit_gates": 0, "shots": 0, "qubits": 0}


class DimodSampler(dimod.Sampler):  # type: ignore[misc]
    """A dimod sampler, each of whose calls is one `solve`.

    A sample set's `info` says why the search stopped, where it ran and what work it took, as that
    of `Solution.to_sampleset` does.

    Args:
        **arguments: Those of `solve`, for every call. `check` is off by default. Consent and
            `max_usd` apply to each call afresh. After the first, the folders of `out` are numbered.

    Raises:
        InputError: `solve` has no such argument.

    Examples:
        >>> DimodSampler(seed=1).sample_ising({"a": 1}, {("a", "b"): -1}).first.energy
        np.float64(-2.0)
    """

    def __init__(self, **arguments: Any) -> None:
        self._settings = SolveSettings(type(self).__name__, arguments)

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in _PARAMETERS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: Any,
        *,
        num_reads: int | None = None,
        time_limit: float | None = None,
        initial_states: Any = None,
        seed: int | None = None,
        **unknown: Any,
    ) -> Any:
        """Seek the lowest energies of a binary quadratic model.

        Args:
            bqm: The model.
            num_reads: The number of rows. They are the best distinct samples that the one search
                saw, repeated in turn if it saw fewer. So they are no independent draws.
            time_limit: Seconds after which the search stops with its best so far.
            initial_states: Samples in any of dimod's forms. The best is the answer to beat.
            seed: Makes the search repeatable.
            **unknown: Another sampler's parameters, which get dimod's warning and are ignored.

        Returns:
            A `dimod.SampleSet` with the model's own energies, lowest first.
        """
        self.remove_unknown_kwargs(**unknown)
        initial = None
        if initial_states is not None:
            states = _states(initial_states, bqm)
            vartype = getattr(initial_states, "vartype", None) or _vartype_of(states[0], bqm)
            given = dimod.SampleSet.from_samples(states, vartype, energy=0)
            ranked = dimod.SampleSet.from_samples_bqm(given.change_vartype(bqm.vartype), bqm)
            initial = dict(ranked.first.sample) if len(ranked) else None
        rows, info = self._search(bqm, num_reads, initial=initial, time_limit=time_limit, seed=seed)
        return dimod.SampleSet.from_samples_bqm(rows, bqm, info=info)

    def sample_cqm(
        self,
        cqm: Any,
        *,
        num_reads: int | None = None,
        time_limit: float | None = None,
        initial_states: Any = None,
        seed: int | None = None,
        **unknown: Any,
    ) -> Any:
        """Seek the best feasible samples of a constrained quadratic model.

        Args:
            cqm: The model.
            num_reads: As for `sample`.
            time_limit: As for `sample`.
            initial_states: As for `sample`. At least one must be feasible.
            seed: As for `sample`.
            **unknown: As for `sample`.

        Returns:
            A `dimod.SampleSet` with `is_feasible`. It is empty if no feasible sample was found.
        """
        self.remove_unknown_kwargs(**unknown)
        initial = None
        if initial_states is not None:
            ranked = dimod.SampleSet.from_samples_cqm(_states(initial_states, cqm), cqm)
            feasible = ranked.filter(lambda row: row.is_feasible)
            if len(ranked) and not len(feasible):
                raise InputError(
                    "Each of the initial_states breaks a constraint.",
                    "Give a feasible one, or leave them out.",
                )
            initial = dict(feasible.first.sample) if len(feasible) else None
        rows, info = self._search(cqm, num_reads, initial=initial, time_limit=time_limit, seed=seed)
        found = dimod.SampleSet.from_samples_cqm(rows, cqm)
        found.info.update(info)
        return found

    def _search(
        self, model: Any, num_reads: int | None, **overrides: Any
    ) -> tuple[tuple[Any, list[Any]], dict[str, Any]]:
        """The rows with their labels, and the `info`."""
        if num_reads is not None and not (
            isinstance(num_reads, numbers.Integral) and num_reads > 0
        ):
            raise InputError(f"num_reads cannot be {num_reads!r}.", "Give a whole number from 1.")
        labels = list(model.variables)
        if not labels:
            info = {"stopped": "converged", "rule": "The model has no variables.", **_NO_WORK}
            return (np.empty((num_reads or 1, 0), np.int8), labels), info
        try:
            solution = self._settings.solve(load(model), solutions=num_reads, **overrides)
        except InfeasibleError as error:
            info = {"stopped": "infeasible", "rule": error.cause, **_NO_WORK}
            return (np.empty((0, len(labels)), np.int8), labels), info
        found = solution.to_sampleset()
        rows = found.record.sample
        if len(rows) and num_reads:
            rows = rows[np.sort(np.arange(num_reads) % len(rows))]
        return (rows, list(found.variables)), found.info


def _states(initial_states: Any, model: Any) -> tuple[Any, list[Any]]:
    values, labels = dimod.as_samples(initial_states, copy=True)
    if set(labels) != set(model.variables):
        raise InputError(
            "The variables of initial_states are not those of the model.",
            "Give each state a value for every variable, by its label.",
        )
    return values, labels


def _vartype_of(values: Any, bqm: Any) -> Any:
    """States may be spins for a binary model, or the reverse, as dwave-samplers allows."""
    kinds = (bqm.vartype, dimod.BINARY, dimod.SPIN)
    fitting = [kind for kind in kinds if np.isin(values, list(kind.value)).all()]
    if not fitting:
        raise InputError(
            "The initial_states are neither all bits nor all spins.", "Give 0 and 1, or -1 and 1."
        )
    return fitting[0]
