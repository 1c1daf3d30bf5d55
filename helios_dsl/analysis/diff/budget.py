"""A bound on work. It counts steps, so that an answer does not hang on the machine; a clock stands behind it."""

import time


class OutOfBudgetError(Exception):
    pass


class Budget:
    def __init__(self, steps: float, seconds: float) -> None:
        self.steps = steps
        self.spent = 0
        self._deadline = time.monotonic() + seconds

    def spend(self, steps: int) -> None:
        self.spent += steps
        if self.spent > self.steps or time.monotonic() > self._deadline:
            raise OutOfBudgetError
