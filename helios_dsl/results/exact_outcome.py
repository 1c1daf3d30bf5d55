"""One amount of a run by the distribution engine."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from operator import methodcaller
from typing import Any, Literal

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import error
from helios_dsl.engines.distribution.measures import AmountMeasures
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.results.intervals import Interval, TailMeasure
from helios_dsl.results.outcome import Maximum, Outcome, checked_level, checked_return_period
from helios_dsl.results.summary import measure_key
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.outputs import Output

# Told of a measure that is out of reach, and at what level. It may give the figure, and the simulated outcome.
Fallback = Callable[[str, tuple[float, ...], OutOfReach], tuple[Any, Outcome] | None]


class ExactOutcome(Outcome):
    def __init__(
        self,
        name: str,
        output: Output,
        maximum: Maximum | None,
        amount: Callable[[Output], AmountMeasures],
        fallback: Fallback,
        warn: Callable[[str, str, str, str], None],
        by_trial: Callable[[], Outcome] | None = None,
    ) -> None:
        super().__init__(name, str(output.term.resolution))
        self._output = output
        self._maximum = maximum
        self._make_amount = amount
        self._fallback = fallback
        self._warn = warn
        self._by_trial = by_trial
        self._found: dict[tuple[str, tuple[float, ...]], Any] = {}
        # The figures that were read from a simulation, and its outcome.
        self._simulated: dict[tuple[str, tuple[float, ...]], Outcome] = {}

    @cached_property
    def _amount(self) -> AmountMeasures:
        return self._make_amount(self._output)

    @property
    def _base(self) -> Output:
        return self._output._replace(annual=self._output.base)

    @property
    def mean(self) -> float:
        return self._measure("mean", lambda amount: amount.mean.value)

    @property
    def error_estimate(self) -> float | None:
        """How far the mean may be from the model's own, in money. It is 0 for a closed form."""
        return self._amount.mean.error if math.isfinite(self.mean) and ("mean", ()) not in self._simulated else None

    @property
    def sd(self) -> float | None:
        return self._measure("sd", AmountMeasures.sd)

    @property
    def standard_error(self) -> float | None:
        sampled = self._simulated.get(("mean", ())) if math.isfinite(self.mean) else None
        return None if sampled is None else sampled.standard_error

    @property
    def values(self) -> Floats:
        if self._by_trial is not None:
            return self._by_trial().values
        raise error(
            "no-trials",
            f"`{self.name}` has no values by trial, because its law was computed and not simulated",
            "run with --method simulate, or read `distribution()`",
        )

    @property
    def attach_probability(self) -> float | None:
        return self._measure("attach_probability", AmountMeasures.attach_probability)

    @property
    def exhaust_probability(self) -> float | None:
        if not (most := self._maximum() if self._maximum else None):
            return None if most is None else 0.0
        return self._measure("exhaust_probability", methodcaller("chance", ">=", most), of=self._base)

    def aep(self, return_period: float) -> float | None:
        return self._called("aep", checked_return_period(return_period))

    def oep(self, return_period: float) -> float | None:
        checked_return_period(return_period)
        return None if self._output.term.resolution >= Resolution.YEAR else self._called("oep", return_period)

    def var(self, level: float) -> float | None:
        return self._called("var", checked_level(level))

    def tvar(self, level: float) -> float | None:
        return self._called("tvar", checked_level(level))

    def cte(self, level: float) -> float | None:
        return self._called("cte", checked_level(level))

    def distribution(self) -> tuple[Floats, Floats] | None:
        found = self._called("distribution")
        for array in found or ():
            array.flags.writeable = False
        return found

    def _interval(self, measure: TailMeasure, at: float, found: float) -> Interval | None:
        sampled = self._simulated.get((measure, (at,)))
        if sampled is None or (own := sampled.confidence_interval(measure, at)) is None:
            return None
        # A figure that was moved to stand beside the exact subject may have left the trials' own interval.
        return Interval(*(None if end is None else pick(end, found) for end, pick in zip(own, (min, max), strict=True)))

    def _chance(self, operator: Literal["<", ">="], level: Fraction) -> float | None:
        try:
            return self._read(
                f"chance of {operator} {float(level):,.10g}", methodcaller("chance", operator, level), self._base
            )
        except OutOfReach:
            return None

    def _simulation_error(self, measure: str, *at: float) -> float | None:
        sampled = self._simulated.get((measure, at))
        return None if sampled is None else sampled._simulation_error(measure, *at)

    def _simulated_measures(self) -> set[str]:
        return {measure for measure, _ in self._simulated}

    def _extra_keys(self) -> dict[str, object]:
        keys: dict[str, object] = {"error_estimate": self.error_estimate}
        # A measure that is exact at some levels is listed with each level that is not.
        exact = {key[0] for key, found in self._found.items() if found is not None and key not in self._simulated}
        labels = (f"{measure} {measure_key(*at)}" if measure in exact else measure for measure, at in self._simulated)
        return keys | {"simulated": list(dict.fromkeys(labels))} if self._simulated else keys

    def _called(self, measure: str, *arguments: float) -> Any:
        return self._measure(measure, methodcaller(measure, *arguments), arguments)

    def _measure(
        self,
        measure: str,
        read: Callable[[AmountMeasures], Any],
        arguments: tuple[float, ...] = (),
        of: Output | None = None,
    ) -> Any:
        key = measure, arguments
        if key not in self._found:
            try:
                self._found[key] = self._read(measure, read, of)
            except OutOfReach as fault:
                if sampled := self._fallback(measure, arguments, fault):
                    self._found[key], self._simulated[key] = sampled
                else:
                    self._found[key] = None
        return self._found[key]

    def _read(self, measure: str, read: Callable[[AmountMeasures], Any], of: Output | None) -> Any:
        amount = self._amount if of is None else self._make_amount(of)
        # A figure that was given up may have left its doubts behind.
        amount.doubts.clear()
        found = read(amount)
        while amount.doubts:
            self._warn(measure, *amount.doubts.pop(0))
        return found
