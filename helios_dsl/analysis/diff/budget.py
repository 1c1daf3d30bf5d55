"""A bound on work. It counts steps, never time, so that no answer hangs on the machine or its load."""


class OutOfBudgetError(Exception):
    pass


class Budget:
    def __init__(self, steps: float) -> None:
        self.steps = steps
        self.spent = 0

    def spend(self, steps: int) -> None:
        self.spent += steps
        if self.spent > self.steps:
            raise OutOfBudgetError
