"""Runs the classical loop with no device, on two classical samplers."""

import math
from collections.abc import Callable

import numpy as np

from qaa_builtin.methods.neighbourhoods._loop import Loop
from qaa_builtin.methods.neighbourhoods._term_index import Indices

# With fewer runs, chance too often makes a device look better than both samplers. Each takes time.
_RUNS = 10
# The chance that a shot flips each bit. Much less gives only single flips, and more is like noise.
_FLIP_CHANCE = 0.2

# Pure noise gives the first. Neither is always the stronger.
_FLIP_CHANCES = {"uniform shots": 0.5, "a few random flips": _FLIP_CHANCE}


def control_runs(
    new_loop: Callable[[np.random.Generator], Loop],
    rounds: int,
    shots: int,
    rng: np.random.Generator,
    runs: int = _RUNS,
) -> dict[str, list[list[str | None]]]:
    """For each sampler, the best string after each round of each run."""
    return {
        name: [_run(new_loop(stream), chance, rounds, shots, stream) for stream in rng.spawn(runs)]
        for name, chance in _FLIP_CHANCES.items()
    }


def _run(
    loop: Loop, chance: float, rounds: int, shots: int, rng: np.random.Generator
) -> list[str | None]:
    bests = []
    best: tuple[float, str | None] = math.inf, None
    for _ in range(rounds):
        free = loop.neighbourhoods()
        drawn = loop.values(free)[..., None] ^ _flips(free, chance, shots, rng)
        # A solve keeps a device's best shot even if the loop passes it over, so a control must too.
        shot = loop.best_shot(free, drawn)
        loop.update(free, drawn)
        best = min(best, shot, (loop.best_cost, loop.best), key=lambda pair: pair[0])
        bests.append(best[1])
    return bests


def _flips(free: Indices, chance: float, shots: int, rng: np.random.Generator) -> Indices:
    """For each shot of each neighbourhood, the mask of the bits that it flips."""
    *shape, size = free.shape
    if chance == 0.5:
        return rng.integers(2**size, size=(*shape, shots))
    flips = np.zeros((*shape, shots), np.int64)
    for bit in range(size):
        flips |= (rng.random(flips.shape, np.float32) < chance).astype(np.int64) << bit
    return flips
