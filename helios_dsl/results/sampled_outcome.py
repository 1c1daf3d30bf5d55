"""The measures that are read in the same way from the trials of a run and from those of a book."""

import math
from abc import abstractmethod

from helios_dsl.arrays import Floats
from helios_dsl.results.intervals import DEVIATIONS, Interval, TailMeasure
from helios_dsl.results.outcome import Outcome, checked_level, checked_return_period
from helios_dsl.results.sample import Sample


class SampledOutcome(Outcome):
    """An amount that has a figure for each trial."""

    def __init__(self, name: str, resolution: str, *, is_simulated: bool) -> None:
        super().__init__(name, resolution)
        self._is_simulated = is_simulated

    @property
    def standard_error(self) -> float | None:
        return math.inf if self._infinite[1] else self._totals.standard_error

    def aep(self, return_period: float) -> float | None:
        return self._totals.exceeded(checked_return_period(return_period))

    def var(self, level: float) -> float:
        return self._totals.var(checked_level(level))

    def distribution(self) -> tuple[Floats, Floats]:
        return self._totals.distribution()

    def _interval(self, measure: TailMeasure, at: float, found: float) -> Interval:
        if measure == "tvar":
            low, high = self._totals.tvar_interval(at)
            high = None if self._infinite[1] else high
        else:
            sample = self._largest if measure == "oep" else self._totals
            assert sample is not None
            low, high = sample.quantile_interval(1 - at if measure == "var" else 1 / at)
        return Interval(low, high)

    def _simulation_error(self, measure: str, *at: float) -> float | None:
        if not self._is_simulated or (trials := len(self._totals.series)) == 1:
            return None
        match measure:
            case "attach_probability" | "exhaust_probability":
                chance = getattr(self, measure)
                return None if chance is None else math.sqrt(chance * (1 - chance) / trials)
            case "aep" | "oep" | "var":
                low, high = self.confidence_interval(measure, *at) or (None, None)
                return None if low is None or high is None else (high - low) / (2 * DEVIATIONS)
            case _ if self._infinite[1]:
                return math.inf
            case "sd":
                return self._totals.sd_error
            case "tvar":
                return self._totals.tvar_error(*at)
            case _:
                return self._totals.cte_error(*at)

    @property
    @abstractmethod
    def _totals(self) -> Sample: ...

    @property
    @abstractmethod
    def _largest(self) -> Sample | None:
        """Each trial's largest occurrence."""

    @property
    @abstractmethod
    def _infinite(self) -> tuple[bool, bool]:
        """Whether the mean, and the variance, are infinite under a model."""
