"""Takes plans to a backend and brings counts back."""

from qaa_framework.execution._session import Execution, Session

__all__ = ["Execution", "Session"]
