"""One source of a loss model, and the pools of sources whose claims are counted together."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from helios_dsl.arrays import Flags
from helios_dsl.losses.columns import Column
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.counts import Counts, Poisson, shocked
from helios_dsl.models.event_sizes import sizes_from_events
from helios_dsl.models.profiles import Profile
from helios_dsl.models.size_laws import Sizes, mixed
from helios_dsl.terms.models import SeasonPart, Shock
from helios_dsl.terms.predicates import Value


@attrs.frozen(eq=False)
class ClaimSource:
    """Counts and sizes of claims. A table has Poisson counts at its total rate, and mixes its events or bands."""

    # Under a shock, these are the source's own counts once the shock is allowed for.
    counts: Counts
    sizes: Sizes
    # By `column_key`. Every claim of the source has them.
    attributes: Mapping[str, Value] = attrs.field(factory=dict)
    table: EventTable | Profile | None = None
    season: tuple[SeasonPart, ...] = ()
    shock: Shock | None = None
    catalogue: str | None = None

    @property
    def events(self) -> EventTable | None:
        return self.table if isinstance(self.table, EventTable) else None

    @property
    def has_shared_events(self) -> bool:
        """Whether an occurrence may have several rows."""
        return self.events is not None and self.events.grouped is not None

    @property
    def columns(self) -> Mapping[str, Column]:
        """Its table's columns, which have an entry for each row."""
        return {} if self.table is None else self.table.columns

    def part(self, rows: Flags) -> tuple[float, Sizes]:
        """The share of its claims that come from these rows of its table, and their sizes."""
        if isinstance(self.table, Profile):
            return float(self.table.rate[rows].sum()) / self.counts.mean, self.table.pooled(rows)
        assert self.table is not None
        return self.table.yearly_rate(rows) / self.counts.mean, sizes_from_events(self.table, rows)


class Pool(NamedTuple):
    """Sources whose claims can be counted as one, each claim then picking its source. Pools are independent."""

    counts: Counts
    # Each source's place in the model, and its share of the claims.
    shares: Mapping[int, float]

    def cumulants(self, sources: Sequence[ClaimSource]) -> tuple[float, float, float]:
        """The mean, the variance and the third central moment of the yearly total."""
        count, count_variance, count_third = self.counts.cumulants
        first, second, third = map(self.sizes(sources).moment, (1, 2, 3))
        if second == math.inf:
            return count * first, math.inf, math.inf
        variance = count * max(second - first**2, 0) + count_variance * first**2
        if third == math.inf:
            return count * first, variance, math.inf
        skew = count * third + 3 * (count_variance - count) * first * second
        return count * first, variance, skew + (count_third - 3 * count_variance + 2 * count) * first**3

    def sizes(self, sources: Sequence[ClaimSource]) -> Sizes:
        return mixed([(share, sources[place].sizes) for place, share in self.shares.items()])


def pools_of(sources: Sequence[ClaimSource]) -> list[Pool]:
    """The pools: one of the plain Poisson sources, one of those under each shock, and one for each other source."""
    groups: dict[Shock | int | None, dict[int, float]] = {}
    for place, source in enumerate(sources):
        if source.counts.mean:
            key = source.shock or (None if isinstance(source.counts, Poisson) else place)
            groups.setdefault(key, {})[place] = source.counts.mean
    pools = []
    for key, means in groups.items():
        rate, first = sum(means.values()), sources[next(iter(means))]
        counts = first.counts if isinstance(key, int) else shocked(rate, first.shock)
        pools.append(Pool(counts, {place: mean / rate for place, mean in means.items()}))
    return pools
