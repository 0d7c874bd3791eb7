"""The interface of a checker: a classical solver whose answer is set beside that of a search."""

from qaa_framework.checkers._interface import Answer, Checker, Task

__all__ = ["Answer", "Checker", "Task"]
