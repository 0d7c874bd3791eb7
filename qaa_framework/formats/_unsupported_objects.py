"""Names the Python objects that `load` does not read, and gives the way round for each."""

from typing import Any

from qaa_framework._support import InputError

# By the package that defines the object's class: what it is, and the call that writes it out.
_WRITERS = {
    "pulp": ("a PuLP model", 'model.writeLP("model.lp")'),
    "pyomo": (
        "a Pyomo model",
        'model.write("model.lp", io_options={"symbolic_solver_labels": True})',
    ),
    "gurobipy": ("a Gurobi model", 'model.write("model.lp")'),
    "highspy": ("a HiGHS model", 'model.writeModel("model.lp")'),
}


def refuse_unsupported_object(model: Any) -> None:
    """Raise if the object, which no format reads, is of a kind that has a known way round."""
    for kind in type(model).__mro__:
        if writer := _WRITERS.get(kind.__module__.partition(".")[0]):
            raise InputError(
                f"No format reads {writer[0]} directly.",
                f'Write it as an LP file with {writer[1]}, and then load "model.lp".',
            )
    for converter in ("to_optimization_problem", "to_quadratic_program"):
        if hasattr(model, converter):
            raise InputError(
                f"A {type(model).__name__} is an application, and not yet a model.",
                f"Pass the result of its {converter}().",
            )
    if callable(model):
        raise InputError(
            "No format reads a Python function.", "Pass from_costs(function, qubits=N)."
        )
