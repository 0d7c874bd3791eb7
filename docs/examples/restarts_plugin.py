import time

import numpy as np

from qaa_framework.checkers import Answer, Checker
from qaa_framework.plugin import Component, hookimpl


class Restarts(Checker):
    def answers(self, task, seconds):
        deadline = time.monotonic() + seconds
        rng = np.random.default_rng(1)
        best = None
        for _ in range(50):
            left = deadline - time.monotonic()
            if left <= 0:
                return
            if start := task.best_row(task.guesses(rng)):
                best = task.best_of([best, task.descend(start, left)])
            yield Answer(best, by="local search with restarts")


@hookimpl
def qaa_checkers():
    return [Component("restarts", "Local search from fifty random strings.", Restarts)]
