"""One source of a loss model."""

import math
from collections.abc import Mapping

import attrs

from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.counts import Counts
from helios_dsl.models.size_laws import Sizes
from helios_dsl.terms.predicates import Value


@attrs.frozen(eq=False)
class ClaimSource:
    """An event table is a source too: Poisson counts at its total rate, and the mixture of its events."""

    counts: Counts
    sizes: Sizes
    # By `column_key`. Every claim of the source has them.
    attributes: Mapping[str, Value] = attrs.field(factory=dict)
    events: EventTable | None = None

    @property
    def cumulants(self) -> tuple[float, float, float]:
        """The mean, the variance and the third central moment of the yearly total."""
        count, count_variance, count_third = self.counts.cumulants
        if not count:
            return 0.0, 0.0, 0.0
        first, second, third = self.sizes.moments
        if second == math.inf:
            return count * first, math.inf, math.inf
        variance = count * max(second - first**2, 0) + count_variance * first**2
        if third == math.inf:
            return count * first, variance, math.inf
        skew = count * third + 3 * (count_variance - count) * first * second
        return count * first, variance, skew + (count_third - 3 * count_variance + 2 * count) * first**3
