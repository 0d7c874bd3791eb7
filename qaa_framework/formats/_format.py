"""The base classes of format plugins, and the warning about input that could be read two ways."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from qaa_framework._problem import Problem
from qaa_framework.formats._source import Source


class InputWarning(UserWarning):
    """Input was read in one way where another is possible. The text names the option to change.

    A reader lists such doubts in its problem's `warnings`, and `load` gives one of these for each.

    Examples:
        >>> import warnings
        >>> warnings.simplefilter("default", InputWarning)  # or "error", to refuse such input
    """


class Format(ABC):
    """A reader of files. Only `read` is required.

    With no ``--format``, a file goes to the formats that recognise it, failing that to those that
    own its extension, and failing that to those it resembles. If several remain, the user is asked.

    `extensions` are in lower case, with the dot. `problem` names the kind of problem that `read`
    gives, if that is always the same, so that ``--problem`` can rule the format out.
    """

    extensions: Sequence[str] = ()
    problem: str | None = None

    @abstractmethod
    def read(self, source: Source) -> Problem:
        """The problem, whose `description` says how the input was understood."""

    def recognises(self, source: Source) -> bool:
        """Whether the content bears this format's own mark, such as a banner."""
        return False

    def resembles(self, source: Source) -> bool:
        """Whether the content is laid out as this format's could be."""
        return False


class ModelFormat(ABC):
    """A reader of Python objects. `problem` is as for `Format`."""

    problem: str | None = None

    @abstractmethod
    def recognises(self, model: Any) -> bool:
        """Whether `model` is of a type that this reads. It is asked about every model."""

    @abstractmethod
    def read(self, model: Any) -> Problem:
        """The problem, whose `description` says how the model was understood."""
