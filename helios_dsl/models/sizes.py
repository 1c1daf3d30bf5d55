"""Claim sizes, from a model's text or from an event loss table."""

import math
from collections.abc import Iterator, Mapping
from typing import NoReturn

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Integers
from helios_dsl.diagnostics import error
from helios_dsl.losses.event_table import EventRows, EventTable
from helios_dsl.models.band_sizes import BandSizes
from helios_dsl.models.common_events import JointLosses
from helios_dsl.models.family import Family, PerBand
from helios_dsl.models.files import ModelFiles
from helios_dsl.models.size_betas import ScaledBetas
from helios_dsl.models.size_families import Beta, Burr, Gamma, GeneralizedPareto, Lognormal, PartialLosses, Weibull
from helios_dsl.models.size_laws import Points, Sizes, mixed, point
from helios_dsl.terms.models import DataFile, Distribution

_ALL_OR_NOTHING = 2e-6
# A range with less than this part of the claims that reach it is lost in their rounding.
_LEAST_KEPT = 1e-8


def sizes_from(distribution: Distribution, files: ModelFiles | None = None) -> Sizes:
    given = distribution.parameters
    match distribution.family:
        case "lognormal" if not given["sigma"]:
            return point(math.exp(given["mu"]))
        case "point":
            return point(given["value"])
        case "mixture" | "discrete":
            return mixed([(weight, sizes_from(part, files)) for weight, part in distribution.parts])
        case "mbbefd" | "empirical" | "truncated" | "limited":
            return SizeBuilder(files or ModelFiles(), 1).sizes(distribution).pooled()
    return _family(distribution.family, given)


def _family(name: str, given: Mapping[str, PerBand]) -> Family:
    match name:
        case "lognormal":
            return Lognormal(given["mu"], given["sigma"])
        case "gamma":
            return Gamma(given["shape"], given["scale"])
        case "weibull":
            return Weibull(given["shape"], given["scale"])
        case "generalized_pareto":
            return GeneralizedPareto(given["shape"], given["scale"], given["threshold"])
        case "pareto":
            return GeneralizedPareto(1 / given["shape"], given["minimum"] / given["shape"], given["minimum"])
        case "lomax":
            return GeneralizedPareto(1 / given["shape"], given["scale"] / given["shape"], 0.0)
        case "burr":
            return Burr(given["shape"], given["power"], given["scale"])
        case "beta":
            return Beta(given["a"], given["b"], given["maximum"])
        case "mbbefd":
            return PartialLosses(np.log(given["b"]), given["g"], given["maximum"])
    raise ValueError(f"{name} is not a family of claim sizes")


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
        return BandSizes.of_family(_family(family, given), self.count)

    def _empirical(self, file: DataFile) -> BandSizes:
        claims = self._files.claims(file)
        if not len(claims):
            raise error("no-losses", f"{file.path} has no claims", "add a row for each claim", file.span)
        if self.count > 1 and self.count * len(np.unique(claims)) > limits.BAND_CLAIMS:
            message = (
                f"{self.count:,} bands of the claims of {file.path} pass the limit of {limits.BAND_CLAIMS:,} pairs"
            )
            raise error("limit-exceeded", message, "use fewer bands, or fit a law with `helios fit`", file.span)
        return BandSizes.of_amounts(claims, self.count)


def sizes_from_events(table: EventTable, rows: Flags | Integers | None = None) -> Sizes:
    """The loss of one occurrence of these events (all, by default), each as likely as its rate makes it."""
    events = np.arange(len(table)) if rows is None else np.arange(len(table))[rows]
    events = events[table.rate[events] > 0]
    betas = table.betas
    parts: list[tuple[float, Sizes]] = []
    if table.grouped is not None:
        is_shared = table.grouped.is_shared[events]
        events, parts = events[~is_shared], list(_shared_parts(table, table.grouped, events[is_shared]))
    uncertain = np.zeros(len(events), np.bool_) if betas is None else betas.uncertain[events]
    if len(fixed := events[~uncertain]):
        rate = float(table.rate[fixed].sum())
        parts.append((rate, Points(table.mean[fixed], table.rate[fixed] / rate)))
    if betas is not None:
        # At the bound on its SD a Beta is all or nothing, but for a millionth that no grid could resolve.
        at_bound = uncertain & (betas.alpha[events] + betas.beta[events] < _ALL_OR_NOTHING)
        uncertain = uncertain & ~at_bound
        if len(sharp := events[at_bound]):
            hits = table.rate[sharp] * table.mean[sharp] / betas.exposure[sharp]
            rate = float(table.rate[sharp].sum())
            parts += [
                (float(hits.sum()), Points(betas.exposure[sharp], hits / hits.sum())),
                (rate - hits.sum(), point(0)),
            ]
    if betas is not None and len(spread := events[uncertain]):
        rate = float(table.rate[spread].sum())
        law = ScaledBetas(betas.alpha[spread], betas.beta[spread], betas.exposure[spread], table.rate[spread] / rate)
        parts.append((rate, law))
    return mixed(parts)


def _shared_parts(table: EventTable, grouped: EventRows, rows: Integers) -> Iterator[tuple[float, Sizes]]:
    """The totals of the events that have several rows: those that are certain, and then the others."""
    is_uncertain = np.zeros(len(rows), np.bool_)
    if table.betas is not None:
        is_uncertain = np.isin(grouped.events[rows], grouped.events[table.betas.uncertain])
    for own, is_joint in ((rows[~is_uncertain], False), (rows[is_uncertain], True)):
        if len(own):
            _, firsts, events = np.unique(grouped.events[own], return_index=True, return_inverse=True)
            rates, totals = table.rate[own[firsts]], np.bincount(events, table.mean[own]).astype(np.float64)
            chances = rates / rates.sum()
            yield float(rates.sum()), JointLosses(table, own, events, chances) if is_joint else Points(totals, chances)
