"""The method ``auto``, which chooses the methods that find a good string before it is confirmed."""

import math
from dataclasses import dataclass, replace

from qaa_builtin.methods._ramp import RampMethod
from qaa_builtin.methods._threshold import ThresholdMethod
from qaa_builtin.strategies.ramp import forecast_ramp
from qaa_framework import InputError, LimitError, Plan
from qaa_framework.circuits import gate_count
from qaa_framework.plugin import Method, Search
from qaa_framework.simulation import block_seconds, spectrum_seconds

# The other methods are simulated by levels, often at once, while a ramp needs the state vector.
_MOST_RAMP_SECONDS = 4.0
# The forecast time of a threshold search past which neighbourhoods take over. With less, problems
# that can be confirmed within minutes would not be; with more, a solve would seem to have stalled.
_MOST_SPECTRUM_SECONDS = 120.0


@dataclass(frozen=True)
class AutoMethod(Method):
    """Finds with the ramp, or else with full diffusion, or else by neighbourhoods.

    `longest` and `solve` serve the records of earlier releases, in which this was a stage.
    """

    risk: float = 0.01

    def longest(self, search: Search) -> Plan:
        return ThresholdMethod(self.risk).longest(search)

    def solve(self, search: Search) -> str:
        return ThresholdMethod(self.risk).solve(search)

    def delegate(self, search: Search) -> str:
        if search.start not in (None, "uniform"):
            return "amplified"
        can_split = not search.problem.oracle.patterns
        if can_split and _is_too_large(search):
            return _by_neighbourhoods(search)
        method, remark = self._whole_problem_method(search)
        if can_split and (_would_stall(search, method) or _refusal(search, method)):
            return _by_neighbourhoods(search)
        search.warnings += [remark] if remark else []
        if method == "ramp" and search.device.is_remote:
            search.warnings += _alternative_to_noise(search)
        return method

    def _whole_problem_method(self, search: Search) -> tuple[str, str | None]:
        """The method for the whole problem, and a warning if that is not the ramp."""
        if not search.problem.oracle.degree and search.problem.oracle.patterns:
            return self._without_ramp(search), None  # marked strings have no slope to follow
        if obstacle := _obstacle_to_ramp(search):
            return self._without_ramp(search), f"The ramp was skipped. {obstacle}"
        # The threshold method stands in if the backend refuses the ramp.
        if search.will_confirm and (refusal := _refusal(search, "ramp")):
            return "threshold", f"The method 'ramp' was skipped. {refusal}"
        return "ramp", None

    def _without_ramp(self, search: Search) -> str:
        """The threshold method, unless the device has too few qubits for its cost register."""
        if search.will_confirm or search.device.max_qubits is None:
            return "threshold"
        qubits = gate_count(search.problem, replace(self.longest(search), iterations=1)).qubits
        return "threshold" if qubits <= search.device.max_qubits else "resonance"


def _is_too_large(search: Search) -> bool:
    """Whether size alone rules out the whole problem, so that no plan need be made to find out."""
    is_too_wide = search.problem.qubits > (search.device.max_qubits or math.inf)
    return is_too_wide or _would_stall(search, "ramp")


def _would_stall(search: Search, method: str) -> bool:
    """Whether a simulator of plans would lack the spectrum that this method or its sequel needs."""
    if search.runs_circuits or search.device.is_remote:
        return False
    return spectrum_seconds(search.problem, confirming=method == "ramp") > _MOST_SPECTRUM_SECONDS


def _refusal(search: Search, method: str) -> str | None:
    try:
        search.quote(method)
    except LimitError as refusal:
        return refusal.cause
    return None


def _alternative_to_noise(search: Search) -> list[str]:
    """Offer neighbourhoods in place of a ramp that would be noise. They may cost far more."""
    forecast = forecast_ramp(search.problem, search.device)
    if forecast is None or not forecast.is_noise:
        return []
    try:
        quote = search.quote("neighbourhoods")
    except InputError:
        return []
    return [
        "Small circuits would keep a signal. The same command with --method neighbourhoods would "
        f"send {quote.basis}."
    ]


def _by_neighbourhoods(search: Search) -> str:
    """Hand over, and warn if the device that is being emulated might not."""
    device, qubits = search.device, search.problem.qubits
    chip_qubits = device.target.num_qubits if device.target is not None else None
    if device.kind == "emulator" and qubits <= (chip_qubits or math.inf):
        which = "The real device" if chip_qubits else f"A real device of {qubits:,} qubits or more"
        search.warnings.append(
            f"The emulator cannot hold the whole problem, so this is solved by neighbourhoods. "
            f"{which} would get a ramp on the whole problem, unless you add "
            "--method neighbourhoods."
        )
    return "neighbourhoods"


def _obstacle_to_ramp(search: Search) -> str | None:
    """Why the ramp should be left out, in a sentence; None if it should run."""
    try:
        plan = RampMethod().longest(search)
    except LimitError as refusal:
        return refusal.cause
    if search.runs_circuits:  # its circuit is then the shortest of any method's
        return None
    seconds = block_seconds(search.problem, plan)
    if seconds == math.inf:
        return "Its state vector is too large to simulate."
    if seconds > _MOST_RAMP_SECONDS:
        return (
            f"Simulating it would take about {seconds:,.0f} seconds. It usually finds the optimum "
            "in far fewer gates, and --method ramp -o confirm=true runs it."
        )
    return None
