"""One named amount of a run, and its measures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal, NoReturn, Protocol, SupportsFloat, get_args, runtime_checkable

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, error
from helios_dsl.models.model import LossModel
from helios_dsl.results.intervals import Interval, TailMeasure
from helios_dsl.terms.outputs import Output

# Finding it can take longer than a run, and a mean does not need it.
Maximum = Callable[[], Fraction | None]


class Outcome(ABC):
    """The yearly total of one amount. A measure is computed when asked for, and is None if unavailable."""

    def __init__(self, name: str, resolution: str) -> None:
        self.name = name
        self.resolution = resolution

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def sd(self) -> float | None:
        """The standard deviation, with n - 1 for a sample of equal weights."""

    @property
    @abstractmethod
    def standard_error(self) -> float | None:
        """Of the mean, from sampling."""

    @property
    @abstractmethod
    def values(self) -> Floats:
        """The amount in each trial, in order, empty trials too. The array is read-only."""

    @property
    @abstractmethod
    def attach_probability(self) -> float | None:
        """That a trial pays anything."""

    @property
    @abstractmethod
    def exhaust_probability(self) -> float | None:
        """That a trial pays the most it can, in base money and without added expenses; None if that is unlimited."""

    @abstractmethod
    def aep(self, return_period: float) -> float | None:
        """The largest x that the yearly total reaches with a probability of at least 1 / return_period."""

    @abstractmethod
    def oep(self, return_period: float) -> float | None:
        """As `aep`, of each trial's largest occurrence. None at year or trial resolution."""

    @abstractmethod
    def var(self, level: float) -> float | None:
        """Value at risk: the least x with P(total <= x) >= level."""

    @abstractmethod
    def tvar(self, level: float) -> float | None:
        """The mean of the worst 1 - level of probability, splitting an atom."""

    @abstractmethod
    def cte(self, level: float) -> float | None:
        """The mean of the totals strictly above `var(level)`, or that value if there are none."""

    @abstractmethod
    def distribution(self) -> tuple[Floats, Floats] | None:
        """The possible totals in rising order, and the probability of each."""

    @property
    def by_year(self) -> tuple[float, ...] | None:
        """The mean in each contract year. None for an amount that belongs to the whole of a term of several."""
        return (self.mean,)

    def confidence_interval(self, measure: TailMeasure, at: float) -> Interval | None:
        """The 95% interval of `aep`, `oep`, `var` or `tvar` at a return period or level. None if it is exact."""
        if measure not in get_args(TailMeasure):
            raise error("bad-option", f"the measure is {measure!r}", "give aep, oep, var or tvar")
        found = getattr(self, measure)(at)
        return None if found is None or math.isinf(found) else self._interval(measure, at, found)

    @abstractmethod
    def _interval(self, measure: TailMeasure, at: float, found: float) -> Interval | None:
        """`found` is the figure itself."""

    def _chance(self, operator: Literal["<", ">="], level: Fraction) -> float | None:
        """That the trial's `base` compares so with a level. An exact run gives None rather than simulate for it."""
        return None

    @abstractmethod
    def _simulation_error(self, measure: str, *at: float) -> float | None:
        """The standard error of a figure that was simulated from a model; otherwise None."""

    def _simulated_measures(self) -> set[str]:
        """Those so far for which an exact run has had to simulate."""
        return set()

    @property
    def error_estimate(self) -> float | None:
        """How far an exact method's mean may be from the model's own. None for trials."""
        return None

    def _extra_keys(self) -> dict[str, object]:
        """What an engine adds to this amount's JSON."""
        return {}

    def __reduce__(self) -> NoReturn:
        raise error("bad-option", "an outcome cannot be pickled", "pickle its `values`, or the whole result of a run")

    def __repr__(self) -> str:
        return f"<Outcome {self.name}: mean {self.mean:,.2f}>"


class Evaluation(Protocol):
    """An engine bound to its losses. It can evaluate any term of the treaty that it was made for."""

    @property
    def method(self) -> str: ...

    @property
    def trials(self) -> int | None: ...

    @property
    def model(self) -> LossModel | None:
        """What the losses follow, unless they are a table."""

    def outcome(self, name: str, output: Output, maximum: Maximum | None) -> Outcome:
        """`maximum` finds the most that the amount's `base` can be in a trial."""

    def notes(self) -> Sequence[Diagnostic]:
        """What the user should know of all that has been computed so far."""


@runtime_checkable
class PartlySimulated(Protocol):
    """An exact evaluation that simulates what it cannot compute."""

    def simulation(self) -> Evaluation | None:
        """What serves those who need trials, if they are to be served."""


def checked_level(level: float) -> float:
    if not _is_number(level):
        raise error("bad-option", f"the level {level!r} is not a number", "write 99.5% as 0.995")
    if not 0 < level < 1:
        raise error("bad-option", f"the level {level:g} is not between 0 and 1", "write 99.5% as 0.995")
    return level


def checked_return_period(years: float) -> float:
    if not _is_number(years):
        raise error("bad-option", f"the return period {years!r} is not a number", "give it in years, such as 200")
    if not 1 <= years < float("inf"):
        raise error("bad-option", f"the return period {years:g} is not 1 or more", "give it in years, such as 200")
    return years


def _is_number(value: object) -> bool:
    return isinstance(value, SupportsFloat) and not getattr(value, "ndim", 0)
