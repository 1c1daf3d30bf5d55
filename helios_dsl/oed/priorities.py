"""`net of` as InuringPriority. In OED a contract is net of every lower priority, and of nothing else."""

from collections.abc import Mapping, Sequence

from helios_dsl import limits
from helios_dsl.diagnostics import Span, error, listed
from helios_dsl.oed.cessions import Cession
from helios_dsl.oed.records import overlap
from helios_dsl.oed.scopes import UnsayableError

# A contract's name, and the place of a row among its own.
Key = tuple[str, int]


def in_tiers(contracts: Mapping[str, Sequence[Cession]]) -> dict[Key, int] | None:
    """The priorities of a programme in which each tier is net of exactly the tiers before it, else None."""
    tiers: dict[frozenset[str], list[Key]] = {}
    for name, pieces in contracts.items():
        for index, piece in enumerate(pieces):
            tiers.setdefault(frozenset(each.contract for each in piece.net_of), []).append((name, index))
    priorities: dict[Key, int] = {}
    for priority, net_of in enumerate(sorted(tiers, key=len), 1):
        if priorities.keys() != {(name, index) for name in net_of for index in range(len(contracts[name]))}:
            return None
        priorities |= dict.fromkeys(tiers[net_of], priority)
    return priorities


class PriorityOrder:
    """The lowest priorities that keep each contract's input as it is written. Only rows that overlap matter."""

    def __init__(self) -> None:
        self.priorities: dict[Key, int] = {}
        self._rows: dict[Key, Cession] = {}
        # For each row: the rows that may not come before it, and by how much each must come after.
        self._gaps: dict[Key, dict[Key, int]] = {}

    def add(self, name: str, pieces: Sequence[Cession], span: Span) -> None:
        """Adds a contract, after those that it is net of. Nothing changes if it raises."""
        rows = self._rows | {(name, index): piece for index, piece in enumerate(pieces)}
        if len(rows) > limits.OED_TANGLED_ROWS:
            message = (
                f"these contracts do not inure in plain tiers, and are past the limit of {limits.OED_TANGLED_ROWS}"
            )
            raise error("limit-exceeded", message, "make each contract net of every contract in the tiers before it")
        gaps = {key: dict(self._gaps.get(key, {})) for key in rows}
        beside: dict[str, None] = {}
        for key in list(rows)[len(self._rows) :]:
            net_of = {each.contract for each in rows[key].net_of}
            for other, piece in rows.items():
                if other != key and overlap(rows[key].record, piece.record):
                    gaps[other][key] = int(other[0] in net_of)
                    if other[0] not in net_of:
                        gaps[key][other] = 0
                        beside[f"`{other[0]}`"] = None
        priorities = dict.fromkeys(rows, 1) | self.priorities
        raised = set(rows)
        while raised:
            key = raised.pop()
            for other, gap in gaps[key].items():
                if priorities[other] < priorities[key] + gap:
                    priorities[other] = priorities[key] + gap
                    raised.add(other)
            if priorities[key] > len(rows):
                cause = (
                    f"no InuringPriority fits it, since it shares losses with {listed(beside)} but is not net of that"
                )
                raise UnsayableError(span, cause, "in OED a contract is net of every contract of a lower priority")
        self.priorities, self._rows, self._gaps = priorities, rows, gaps
