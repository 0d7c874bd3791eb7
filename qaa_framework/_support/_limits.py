"""Named limits on size and effort, which the user can change with ``--limit``."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import MappingProxyType

from qaa_framework._support._errors import LimitError, unknown_name
from qaa_framework._support._numbers import parse_number
from qaa_framework._support._registry import registry

# A limit with no ceiling is offered up to this many times its default, which makes minutes years.
_HOPELESS_FACTOR = 10**6

declared_limits: dict[str, "Limit"] = {}
limit_overrides: ContextVar[Mapping[str, float]] = ContextVar(
    "limits", default=MappingProxyType({})
)


@dataclass(frozen=True)
class Limit:
    """A limit that ``--limit NAME=VALUE`` changes. Declare it in a module that loads eagerly.

    No refusal advises a value above `ceiling`, the most that a large machine could meet. Give one
    to every limit on memory or on qubits, for which a million times the default is impossible.
    """

    name: str
    default: float
    help: str
    ceiling: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        declared_limits[self.name] = self

    @property
    def value(self) -> float:
        return limit_overrides.get().get(self.name, self.default)

    def check(
        self, needed: float, cause: str, alternative: str = "", *, is_hopeless: bool = False
    ) -> None:
        """Refuse when `needed` is past the limit. `cause` names the work and what it would cost.

        The remedy offers to raise the limit, unless the work `is_hopeless` or past the ceiling.
        """
        if needed <= self.value:
            return
        cause = f"{cause} The limit '{self.name}' is {self.value:,.12g}."
        ceiling = self.ceiling or _HOPELESS_FACTOR * max(self.default, self.value)
        if is_hopeless or needed > ceiling:
            raise LimitError(cause, alternative or "Ask for less: no machine could do this.")
        enough = f"{int(needed) + (needed > int(needed))}" if needed < 1e9 else _round_up(needed)
        raise LimitError(
            cause,
            f"{alternative} To go ahead anyway, pass --limit {self.name}={enough}".strip(),
        )


def _round_up(needed: float) -> str:
    return f"{min(needed, 1e300) * 1.01:.3g}".replace("+", "")


@contextmanager
def limits(**values: float) -> Iterator[None]:
    """Change limits inside a ``with`` block, as ``--limit NAME=VALUE`` does.

    Args:
        **values: The new value of each limit, by the name that ``qaa plugins`` lists.

    Yields:
        Nothing.

    Raises:
        InputError: A limit is unknown, or its value is no number.

    Examples:
        >>> with limits(enumerated_variables=36):
        ...     result = qaa.run(qaa.make_problem("qubo"))
    """
    registry()  # plugins declare limits as they load
    for name in values:
        if name not in declared_limits:
            raise unknown_name("limit", name, declared_limits)
    changed = {name: parse_number(value) for name, value in values.items()}
    token = limit_overrides.set({**limit_overrides.get(), **changed})
    try:
        yield
    finally:
        limit_overrides.reset(token)
