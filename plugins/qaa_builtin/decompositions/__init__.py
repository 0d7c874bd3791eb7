"""Built-in circuits for the multi-controlled phase gate."""

from qaa_framework.plugin import Component, Option, hookimpl, whole_number

_OPEN_NETWORKS = Option(
    "open_networks", bool, True, "Save gates by leaving bits mixed, to decode later."
)
_MAX_ANCILLAS = Option(
    "max_ancillas",
    lambda value: whole_number("The number of ancillas", int(str(value)), 0),
    None,
    "The most ancillas for one gate.",
)


@hookimpl
def qaa_decompositions() -> list[Component]:
    return [
        Component("gray", "The paper's Gray code: 2^N - 2 CX.", f"{__name__}.gray:Gray"),
        Component("mcphase", "Qiskit's MCPhase: about 4 N^2 CX.", f"{__name__}.mcphase:MCPhase"),
        Component(
            "parity",
            "CNOT networks that fit the device with no swaps.",
            f"{__name__}.parity:Parity",
            options=[_OPEN_NETWORKS],
        ),
        Component(
            "ancilla",
            "Linear size with clean ancillas: 6 N - 12 CX.",
            f"{__name__}.ancilla:Ancilla",
            options=[_OPEN_NETWORKS, _MAX_ANCILLAS],
        ),
        Component(
            "auto",
            "The best of all those installed, for the device.",
            f"{__name__}.auto:Auto",
            options=[_OPEN_NETWORKS, _MAX_ANCILLAS],
            default=True,
        ),
    ]
