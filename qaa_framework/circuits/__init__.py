"""Circuits for plans: decompositions, building, and exact compilation for a device."""

from qaa_framework.circuits._program import Decomposition, Program, compile_plans

__all__ = ["Decomposition", "Program", "compile_plans"]
