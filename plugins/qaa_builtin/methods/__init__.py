"""The methods of ``qaa solve``, which seek an unknown optimum.

`_ramp`, `neighbourhoods`, `_amplified`, `_threshold` and `_resonance` hold one method each, and
`_auto` chooses among them. The last three keep a posterior over the number of better strings
(`_posterior`).
`_cost_to_beat` sets a threshold for finding, and `_margin` one that marks every better string
despite rounding, as confirming needs.
"""

from qaa_builtin.methods._amplified import AmplifiedMethod
from qaa_builtin.methods._auto import AutoMethod
from qaa_builtin.methods._ramp import RampMethod
from qaa_builtin.methods._resonance import ResonanceMethod
from qaa_builtin.methods._threshold import ThresholdMethod
from qaa_builtin.methods.neighbourhoods import NeighbourhoodsMethod
from qaa_builtin.strategies.ramp import RAMP_OPTIONS
from qaa_framework.plugin import Component, Option, hookimpl


@hookimpl
def qaa_methods() -> list[Component]:
    risk = Option(
        "risk", float, 0.01, "Stop once better strings would have been missed this rarely."
    )
    unit = Option(
        "unit", float, None, "Round the coefficients to this; by default as finely as needed."
    )
    layers = Option("layers", int, None, "The ramp's layers; by default, what suits the device.")
    rounds = Option("rounds", int, None, "Measure the ramp in exactly so many rounds of --shots.")
    least_weight = Option(
        "least_weight", float, None, "Seek better strings down to this weight in the start state."
    )
    return [
        Component(
            "auto",
            "Finds with the ramp, or by neighbourhoods if too large, and confirms where it can.",
            AutoMethod,
            options=[risk],
            default=True,
        ),
        Component(
            "amplified",
            "Threshold search from a start state, by default a ramp.",
            AmplifiedMethod,
            options=[risk, layers, least_weight],
        ),
        Component(
            "neighbourhoods",
            "Any size: holds most bits fixed, samples the rest on the device, and repeats.",
            NeighbourhoodsMethod,
            options=[
                Option(
                    "neighbourhood_size",
                    int,
                    None,
                    "Bits sampled at once; by default, what suits the device.",
                ),
                Option(
                    "rounds", int, None, "Exactly so many rounds; by default, until gains cease."
                ),
                Option(
                    "sampler", str, "ramp", "What samples a neighbourhood.", ("ramp", "threshold")
                ),
                layers,
                *(each for each in RAMP_OPTIONS if each.name == "penalty_weight"),
            ],
        ),
        Component(
            "ramp",
            "Samples a fixed ramp of small diffusions: shallow enough for today's devices.",
            RampMethod,
            options=[layers, rounds, *RAMP_OPTIONS],
        ),
        Component(
            "resonance",
            "The symmetric oracle with slack qubits: short iterations, and more of them.",
            ResonanceMethod,
            options=[risk],
        ),
        Component(
            "threshold",
            "Grover adaptive search: the fewest calls, on any spectrum; it also confirms.",
            ThresholdMethod,
            options=[risk, unit],
        ),
    ]
