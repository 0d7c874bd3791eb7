"""The machines that an estimate can suppose."""

from dataclasses import dataclass, replace

from qaa_framework._support import InputError, parse_number, unknown_name, whole_number

# The surface code's threshold in the estimator's model. From this rate up, a larger code is worse.
THRESHOLD_ERROR_RATE = 0.01


@dataclass(frozen=True)
class Machine:
    """Physical qubits, with one error rate for all operations. Times are in nanoseconds."""

    name: str
    error_rate: float
    gate_time: int
    measurement_time: int

    def __str__(self) -> str:
        return (
            f"error rate {self.error_rate:g}, gates of {self.gate_time:,} ns, "
            f"measurements of {self.measurement_time:,} ns"
        )


# The speeds and gate errors of Microsoft's models qubit_gate_ns_e3 and qubit_gate_us_e4.
MACHINES = {
    "superconducting": Machine("superconducting", 1e-3, 50, 100),
    "trapped-ion": Machine("trapped-ion", 1e-4, 100_000, 100_000),
}


def choose_machines(
    name: str | None, error_rate: float | None, gate_time: int | None, measurement_time: int | None
) -> tuple[Machine, ...]:
    """The machine of this name, or all of them, with the figures that the user changed."""
    if name is not None and name not in MACHINES:
        raise unknown_name("machine", name, MACHINES)
    machines = list(MACHINES.values()) if name is None else [MACHINES[name]]
    if error_rate is not None:
        rate = parse_number(error_rate)
        if not 0 < rate < THRESHOLD_ERROR_RATE:
            raise InputError(
                f"The surface code cannot be estimated at an error rate of {rate:g}.",
                f"Give a rate above 0 and below its threshold, {THRESHOLD_ERROR_RATE:g}.",
            )
        machines = [replace(each, error_rate=rate) for each in machines]
    if gate_time is not None:
        time = whole_number("The gate time in nanoseconds", gate_time, 1)
        machines = [replace(each, gate_time=time) for each in machines]
    if measurement_time is not None:
        time = whole_number("The measurement time in nanoseconds", measurement_time, 1)
        machines = [replace(each, measurement_time=time) for each in machines]
    return tuple(machines)
