"""How large the rounding residue in an amount can be.

Residue comes from the size of what was added and subtracted, not from the size of the result. Within
it, an amount is at a threshold, is 0, or ties with another.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from helios_dsl.terms.nodes import Map, Rank, Resolution, Running, Spread, Subject, Term, Unary, walk

# About a thousand units in the last place: half a cent in 20bn.
RELATIVE = 2.0**-42


class Residue(NamedTuple):
    """RELATIVE times: each column's total at resolution `reach`, times its gain, plus `fixed`."""

    gains: dict[Subject, float]
    fixed: float
    reach: Resolution


def residues(roots: Iterable[Term]) -> dict[Term, Residue]:
    found: dict[Term, Residue] = {}
    for term in walk(roots):
        money = term.inputs[:1] if isinstance(term, Unary) and not isinstance(term, Spread) else term.inputs
        inputs = [] if isinstance(term, Rank) else [found[each] for each in money]
        # Errors add up no faster than the largest of them times the margin in RELATIVE.
        gains = {term: 1.0} if isinstance(term, Subject) else {}
        for each in inputs:
            gains |= {column: max(gain, gains.get(column, 0)) for column, gain in each.gains.items()}
        fixed = max((each.fixed for each in inputs), default=0.0)
        if isinstance(term, Map | Running):
            pieces = term.payoff.pieces
            slope = float(max(abs(piece.slope) for piece in pieces))
            jumps = [abs(after.value - before.line(after.start)) for before, after in pairwise(pieces)]
            gains = {column: gain * slope for column, gain in gains.items() if slope}
            fixed = fixed * slope + float(max([abs(pieces[0].at), abs(pieces[0].value), *jumps]))
        own = Resolution.TRIAL if isinstance(term, Running) else term.resolution
        found[term] = Residue(gains, fixed, max([own, *(each.reach for each in inputs)]))
    return found
