"""The engine's own choice of grid: a step that fits the contract, halved until the figure stands still."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from helios_dsl import limits
from helios_dsl.engines.distribution.enumeration import common_divisor
from helios_dsl.engines.distribution.grid_distribution import GridDistribution
from helios_dsl.engines.distribution.reach import GridTooLarge
from helios_dsl.engines.distribution.total import Estimate, YearlyTotal

# One grid serves amounts that differ by up to this factor, counted from the total's floor.
SCALE = 16
# The most buckets that a first grid may have, so that it holds the claims' atoms, or other amounts of note.
_FOR_ATOMS, _FOR_MARKS = 2**14, 2**10
_QUICK_LATTICE = 2**17
_FEW_ATOMS = 100


class RefinedLaw(NamedTuple):
    grid_law: GridDistribution
    # None where the grid is the very law, with no error to refine away.
    step: Fraction | None


def refined_laws(total: YearlyTotal, reach: float, marks: Sequence[Fraction], fewest: int) -> Iterator[RefinedLaw]:
    """Laws on ever finer grids up to `reach`, until the limit. The first has at least `fewest` buckets."""
    width = max(reach - total.floor, total.least_width)
    if total.is_discrete and (grid_law := _exact_law(total, reach, width)):
        yield RefinedLaw(grid_law, None)
        return
    step = first_step(total, reach, width, marks, fewest)
    try:
        while True:
            yield RefinedLaw(total.grid_law(step, reach), step)
            step /= 2
    except GridTooLarge:
        return


def first_step(total: YearlyTotal, reach: float, width: float, marks: Sequence[Fraction], fewest: int) -> Fraction:
    """A common divisor of the amounts that matter, times a power of 2."""
    atoms = total.atoms(reach + width)
    if total.has_many_atoms:
        # In a long table of events, it is round amounts whose sums fall exactly on a contract's own.
        atoms.insert(1, Fraction(10) ** math.ceil(math.log10(width / _FOR_ATOMS)))
    unit = divisor_of(atoms[0] if atoms else None, atoms[1:], width / _FOR_ATOMS)
    kinks = [x for _, claims in total.streams for x in claims.kinks if float(x) <= reach]
    unit = divisor_of(unit, [*marks, *kinks], width / _FOR_MARKS)
    base = unit or Fraction(1)
    power = math.floor(math.log2(width / fewest / float(base)))
    return base * Fraction(2) ** (min(power, 0) if unit and float(unit) >= width / _FOR_ATOMS else power)


def divisor_of(unit: Fraction | None, amounts: Iterable[Fraction], least: float) -> Fraction | None:
    """Takes in each amount in turn, unless that would make the divisor too small."""
    for amount in filter(None, amounts):
        finer = amount if unit is None else common_divisor(unit, amount)
        if float(finer) >= least:
            unit = finer
    return unit


def _exact_law(total: YearlyTotal, reach: float, width: float) -> GridDistribution | None:
    atoms = total.atoms(math.inf)
    if not atoms:
        return None
    unit = reduce(common_divisor, atoms)
    fits = total.holds_atoms(unit, math.inf)
    if not (fits and width / unit <= _QUICK_LATTICE):
        if (listing := total.listing(reach)) is not None:
            return listing
        if not (fits and width / unit < limits.BUCKETS and len(atoms) <= _FEW_ATOMS):
            return None
    try:
        return total.grid_law(unit, reach)
    except GridTooLarge:
        return None


def band_ends(total: YearlyTotal, smallest: float) -> Iterator[float]:
    """Where one grid hands over to a coarser one, if the first must show amounts as small as this."""
    width = max(SCALE * (smallest - total.floor), total.least_width)
    while True:
        yield total.floor + width
        width *= SCALE


def allowance(grid_law: GridDistribution) -> float:
    """The multiple of the usual error that is allowed. A slow figure is not chased far on the largest grids."""
    return 1 if grid_law.effort < 1 / 32 else 10 if grid_law.effort < 1 / 4 else 100


class Refinement:
    """A figure read on ever finer grids. Its error falls as the square of the step, and is extrapolated away."""

    def __init__(self, total: YearlyTotal, laws: Iterator[RefinedLaw], read: Callable[[RefinedLaw], Estimate]) -> None:
        self._laws = laws
        self._read = read
        self._readings: list[Estimate] = []
        self.is_final = False
        while len(self._readings) < 3 and not self.is_final:
            self.advance()
        if not self._readings or (len(self._readings) < 3 and self.refined.step is not None):
            raise GridTooLarge(total.method)

    def advance(self) -> None:
        refined = next(self._laws, None)
        self.is_final = refined is None or refined.step is None
        if refined is not None:
            self.refined = refined
            self._readings.append(self._read(refined))

    @property
    def estimate(self) -> Estimate:
        return self._readings[-1] if self.refined.step is None else estimate_from(self._readings)


def estimate_from(readings: Sequence[Estimate]) -> Estimate:
    """A figure at a step of 0, from three or more readings with the step halved each time."""
    values, last = [each.value for each in readings[-4:]], readings[-1]
    value, change = _extrapolated(*values[-3:])
    error = 2 * change
    if len(values) > 3:
        # The fourth power of the step has gone too, if the last two extrapolations agree.
        error = min(error, max(2 * abs(value - _extrapolated(*values[:-1])[0]), change / 8))
    return Estimate(value, error + last.truncation, last.rounding)


def _extrapolated(coarse: float, middle: float, fine: float) -> tuple[float, float]:
    """The figure at a step of 0, and how much the last halving moved it. An atom stays where it is."""
    better = fine + (fine - middle) / 3
    change = better - (middle + (middle - coarse) / 3)
    return fine if fine == middle else better + change / 15, abs(change)
