"""`reproduce`: makes the chosen figures and tables of the paper, and the table of its claims."""

import os
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path

from qaa_builtin.paper.reproduce import _appendix, _devices, _levels, _linear
from qaa_builtin.paper.reproduce._exhibit import Claim, Exhibit
from qaa_framework.output import check_writable, progress, write_csv
from qaa_framework.plugin import explains_wrong_types, unknown_name

EXHIBITS: dict[str, Callable[[Exhibit], None]] = {
    "complex-plane": _linear.complex_plane,
    "resonances": _linear.resonances,
    "iterations": _linear.iterations,
    "levels": _levels.levels,
    "histogram": _appendix.histogram,
    "collective-states": _appendix.collective_states,
    "f-metric": _appendix.f_metric,
    "grover-resonance": _appendix.grover_resonance,
    "gate-counts": _devices.gate_counts,
    "emulated-scores": _devices.emulated_scores,
}
# The paper's figures, numbered in the order of their captions. It prints its tables as figures too.
FIGURES = {
    "complex-plane": "figure 2",
    "resonances": "figure 3",
    "iterations": "figure 4",
    "levels": "figure 5",
    "f-metric": "figure 6",
    "emulated-scores": "figure 8",
    "collective-states": "figure 10",
    "histogram": "figure 11",
    "grover-resonance": "figure 12",
    "gate-counts": "figure 14",
}


@dataclass(frozen=True)
class Reproduction:
    """The files written, the paper's claims beside computed values, and what was left out."""

    files: tuple[Path, ...] = field(repr=False)
    claims: tuple[Claim, ...]
    warnings: tuple[str, ...]


@explains_wrong_types
def reproduce(names: str | Iterable[str] = (), *, out: str | os.PathLike[str]) -> Reproduction:
    """Compute the paper's figures and tables afresh.

    Args:
        names: Those that ``qaa reproduce --help`` lists; by default, all.
        out: The folder for the files.

    Returns:
        The files written, and the paper's claims beside the computed values.

    Raises:
        InputError: A name is unknown, or the folder cannot be written.

    Examples:
        >>> reproduce("histogram", out="figures").claims[0].verdict
        'agrees'
    """
    chosen = list(dict.fromkeys([names] if isinstance(names, str) else names)) or list(EXHIBITS)
    for name in chosen:
        if name not in EXHIBITS:
            raise unknown_name("figure or table", name, EXHIBITS)
    # A partial run must not replace the full table of claims.
    part = "" if len(chosen) == len(EXHIBITS) else "-" + "-".join(chosen)
    claims_file = Path(out) / f"claims{part}.csv"
    check_writable(claims_file)
    exhibits = [Exhibit(Path(out), name, FIGURES[name]) for name in chosen]
    with progress("Figures and tables", len(exhibits)) as advance:
        for exhibit in exhibits:
            EXHIBITS[exhibit.name](exhibit)
            advance(1)
    claims = tuple(claim for exhibit in exhibits for claim in exhibit.claims)
    write_csv(claims_file, [each.name for each in fields(Claim)], map(astuple, claims))
    return Reproduction(
        (*(path for exhibit in exhibits for path in exhibit.files), claims_file),
        claims,
        tuple(dict.fromkeys(warning for exhibit in exhibits for warning in exhibit.warnings)),
    )
