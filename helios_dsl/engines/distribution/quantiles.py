"""Quantiles of a yearly total, each on a grid of its own scale."""

from functools import partial

from helios_dsl.engines.distribution.grid_refinement import RefinedLaw, Refinement, allowance, refined_laws
from helios_dsl.engines.distribution.reach import GridTooLarge, PastTheGrid, Undefined
from helios_dsl.engines.distribution.total import Estimate, YearlyTotal

_TOLERANCE = 1e-6
_RAREST = 1e-10
_MOST_SEARCHES = 200


def known_quantile(total: YearlyTotal, chance: float, *, upper: bool) -> float | None:
    """The quantile, where it needs no grid."""
    if chance >= 1:
        return total.least
    tie = 1e-12 * chance
    return 0.0 if total.paying <= (chance - tie if upper else chance + tie) else None


def quantile(total: YearlyTotal, chance: float, fewest: int, *, upper: bool) -> Estimate:
    """The least x with P(total > x) <= chance; if `upper`, the largest x with P(total >= x) >= chance."""
    if (known := known_quantile(total, chance, upper=upper)) is not None:
        return Estimate(known)
    if min(chance / total.paying, 1 - chance) < max(_RAREST, 100 * total.noise):
        raise Undefined("a probability so near 0 or 1 is lost in rounding", hint="ask for a less extreme level")
    key = chance, upper, fewest
    if key not in total.quantiles:
        total.quantiles[key] = _searched(total, chance, fewest, upper)
    return total.quantiles[key]


def sharpened(total: YearlyTotal, chance: float, fewest: int, rough: Estimate, size: float, *, upper: bool) -> Estimate:
    """A quantile again, to an error that is small beside `size` and not only beside itself."""
    # A coarse grid widens the total, so its quantile may lie well past the true one.
    for margin in (1 / 32, 1 / 4, 1, 4):
        reach = rough.value + 4 * rough.error + (rough.value - total.floor) * margin
        try:
            refinement = Refinement(total, refined_laws(total, reach, [], fewest), partial(_read, total, chance, upper))
            while not refinement.is_final and not _is_settled(refinement, size):
                refinement.advance()
            return min(refinement.estimate, rough, key=lambda each: each.error)
        except PastTheGrid:
            continue
        except GridTooLarge:
            break
    return rough


def _read(total: YearlyTotal, chance: float, upper: bool, refined: RefinedLaw) -> Estimate:
    found = refined.grid_law.quantile(chance, upper=upper)
    if found is None:
        raise PastTheGrid
    part, distance = total.smear(refined.step)
    return Estimate(found, part * distance)


def _searched(total: YearlyTotal, chance: float, fewest: int, upper: bool) -> Estimate:
    read = partial(_read, total, chance, upper)
    width, may_shrink = total.least_width or 2 * total.typical, not total.bulk
    for _ in range(_MOST_SEARCHES):
        try:
            refinement = Refinement(total, refined_laws(total, total.floor + width, [], fewest), read)
            if may_shrink and refinement.refined.step is not None and refinement.estimate.value < width / 16:
                width /= 8
                continue
            while not refinement.is_final and not _is_settled(refinement, refinement.estimate.value):
                refinement.advance()
            return refinement.estimate
        except PastTheGrid:
            width, may_shrink = width * 4, False
    raise GridTooLarge(total.method)


def _is_settled(refinement: Refinement, size: float) -> bool:
    return refinement.estimate.truncation <= _TOLERANCE * allowance(refinement.refined.grid_law) * size
