"""Claim sizes, from a model's text or from an event loss table."""

import math

import numpy as np

from helios_dsl.arrays import Flags, Integers
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.size_betas import ScaledBetas
from helios_dsl.models.size_families import Burr, Gamma, GeneralizedPareto, Lognormal, Weibull
from helios_dsl.models.size_laws import Continuous, Mixture, Points, Sizes
from helios_dsl.terms.models import Distribution

__all__ = ["Continuous", "Mixture", "Points", "Sizes", "sizes_from", "sizes_from_events"]

_ALL_OR_NOTHING = 2e-6


def sizes_from(distribution: Distribution) -> Sizes:
    given = distribution.parameters
    match distribution.family:
        case "lognormal":
            return Lognormal(given["mu"], given["sigma"]) if given["sigma"] else _point(math.exp(given["mu"]))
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
        case "point":
            return _point(given["value"])
        case "mixture" | "discrete":
            return _mixed([(weight, sizes_from(part)) for weight, part in distribution.parts])
    raise ValueError(f"{distribution.family} is not a family of claim sizes")


def sizes_from_events(table: EventTable, rows: Flags | Integers | None = None) -> Sizes:
    """The loss of one occurrence of these events (all, by default), each as likely as its rate makes it."""
    events = np.arange(len(table)) if rows is None else np.arange(len(table))[rows]
    events = events[table.rate[events] > 0]
    betas = table.betas
    uncertain = np.zeros(len(events), np.bool_) if betas is None else betas.uncertain[events]
    parts: list[tuple[float, Sizes]] = []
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
                (rate - hits.sum(), _point(0)),
            ]
    if betas is not None and len(spread := events[uncertain]):
        rate = float(table.rate[spread].sum())
        law = ScaledBetas(betas.alpha[spread], betas.beta[spread], betas.exposure[spread], table.rate[spread] / rate)
        parts.append((rate, law))
    return _mixed(parts) if parts else _point(0.0)


def _point(value: float) -> Points:
    return Points(np.array([float(value)]), np.ones(1))


def _mixed(parts: list[tuple[float, Sizes]]) -> Sizes:
    whole = math.fsum(weight for weight, _ in parts)
    parts = [(weight / whole, law) for weight, law in parts if weight > 0]
    if len(parts) == 1:
        return parts[0][1]
    points = [(weight, law) for weight, law in parts if isinstance(law, Points)]
    if len(points) == len(parts):
        values = np.concatenate([law.values for _, law in points])
        return Points(values, np.concatenate([weight * law.probabilities for weight, law in points]))
    return Mixture(tuple(weight for weight, _ in parts), tuple(law for _, law in parts))
