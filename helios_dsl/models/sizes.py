"""Claim sizes, from a model's text."""

import math
from collections.abc import Mapping
from typing import NoReturn

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags
from helios_dsl.diagnostics import error
from helios_dsl.models.band_sizes import BandSizes
from helios_dsl.models.files import ModelFiles
from helios_dsl.models.size_families import (
    FAMILY_CLASSES,
)
from helios_dsl.models.size_laws import PerBand, Sizes, mixed, point
from helios_dsl.terms.models import DataFile, Distribution

# A range with less than this part of the claims that reach it is lost in their rounding.
_LEAST_KEPT = 1e-8


def sizes_from(distribution: Distribution, files: ModelFiles | None = None) -> Sizes:
    given = distribution.parameters
    match distribution.family:
        case "lognormal" if not given["sigma"]:
            return point(math.exp(given["mu"]))
        case "point":
            return point(given["value"])
        case "mixture":
            return mixed([(weight, sizes_from(part, files)) for weight, part in distribution.parts])
        case "mbbefd" | "empirical" | "truncated" | "limited":
            return SizeBuilder(files or ModelFiles(), 1).sizes(distribution).pooled()
    return FAMILY_CLASSES[distribution.family](**given)


class SizeBuilder:
    """Builds a law of claim sizes for so many bands. A source that is no profile is one band."""

    def __init__(self, files: ModelFiles, count: int) -> None:
        self._files = files
        self.count = count

    def canonical(self, law: Distribution) -> tuple[str, Mapping[str, PerBand]]:
        return law.family, law.parameters

    def refuse(self, bands: Flags, fault: str, hint: str) -> NoReturn:
        raise error("bad-parameter", fault, hint)

    def sizes(self, law: Distribution) -> BandSizes:
        if law.file:
            return self._empirical(law.file)
        (family, given), parts = self.canonical(law), [self.sizes(part) for _, part in law.parts]
        match family:
            case "point":
                return BandSizes.of_amounts(np.array([given["value"]]), self.count)
            case "mixture":
                return BandSizes.added([part.times(share) for part, (share, _) in zip(parts, law.parts, strict=True)])
            case "limited":
                return parts[0].limited(given.get("limit", math.inf), given.get("deductible", 0.0))
            case "truncated":
                low = given.get("low", -math.inf)
                kept = parts[0].within(low, given.get("high", math.inf))
                chances = kept.moments(0)
                if (empty := chances <= _LEAST_KEPT * parts[0].within(low, math.inf).moments(0) + 1e-200).any():
                    fault = "`truncated` leaves no claims, or too few to work with"
                    self.refuse(empty, fault, "give a range in which the claim sizes can fall")
                return kept.times(1 / chances)
        return BandSizes.of_family(FAMILY_CLASSES[family](**given), self.count)

    def _empirical(self, file: DataFile) -> BandSizes:
        claims = self._files.claims(file)
        if not len(claims):
            raise error("no-losses", f"{file.path} has no claims", "add a row for each claim", file.span)
        if self.count > 1 and self.count * len(np.unique(claims)) > (most := limits.BAND_CLAIMS):
            message = f"{self.count:,} bands of the claims of {file.path} pass the limit of {most:,} pairs"
            raise error("limit-exceeded", message, "use fewer bands, or fit a law with `helios fit`", file.span)
        return BandSizes.of_amounts(claims, self.count)
