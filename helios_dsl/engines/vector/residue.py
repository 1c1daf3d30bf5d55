"""How large the rounding residue in an amount can be.

Residue comes from the size of what was added and subtracted, not from the size of the result. Within
it, an amount is at a threshold, is 0, or ties with another.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, assert_never

from helios_dsl.terms import nodes
from helios_dsl.terms.nodes import Resolution, Term, fold

# About a thousand units in the last place: half a cent in 20bn.
RELATIVE = 2.0**-42


class Residue(NamedTuple):
    """RELATIVE times: each column's total at resolution `reach`, times its gain, plus `fixed`."""

    gains: dict[nodes.Subject, float]
    fixed: float
    reach: Resolution
    # Whether anything was taken off on the way. If not, an amount that should be 0 is exactly that.
    cancels: bool = False


def residues(roots: Iterable[Term]) -> dict[Term, Residue]:
    found: dict[Term, Residue] = {}
    for root in roots:
        fold(root, _residue, found)
    return found


def _residue(term: Term, inputs: list[Residue]) -> Residue:
    slope, jump, reach = 1.0, 0.0, term.resolution
    cancels = False
    match term:
        case nodes.Subject():
            return Residue({term: 1.0}, 0.0, reach)
        case nodes.Rank():
            return Residue({}, 0.0, reach)
        case nodes.Gate():
            inputs = inputs[:1]
        case nodes.Spread():
            # It is in the unit of its input, which may be a part of a limit while the basis is money.
            inputs = [inputs[0], inputs[1]._replace(gains={}, fixed=0.0)]
        case nodes.Map() | nodes.Running() | nodes.HourPeriods():
            pieces, cancels = term.payoff.pieces, not isinstance(term, nodes.Map) or term.payoff.share is None
            slope = float(max(abs(piece.slope) for piece in pieces))
            jumps = [abs(after.value - before.line(after.start)) for before, after in pairwise(pieces)]
            jump = float(max([abs(pieces[0].at), abs(pieces[0].value), *jumps]))
            reach = term.within.resolution if isinstance(term, nodes.Running) else reach
        case nodes.AfterDeficit():
            jump, reach, cancels = float(term.opening), Resolution.TRIAL, True
        case nodes.Weigh():
            # A factor with no limit is left to the margin in RELATIVE.
            slope = max(float(term.factor.most or 1), 1.0)
        case nodes.Combine():
            cancels = term.operator == "-"
        case nodes.Select() | nodes.Total() | nodes.Guard() | nodes.Prorate():
            pass
        case _:
            assert_never(term)
    # Errors add up no faster than the largest of them times the margin in RELATIVE.
    gains: dict[nodes.Subject, float] = {}
    for each in inputs if slope else ():
        gains |= {column: max(gain * slope, gains.get(column, 0)) for column, gain in each.gains.items()}
    fixed = max(each.fixed for each in inputs) * slope + jump
    return Residue(
        gains, fixed, max(reach, *(each.reach for each in inputs)), cancels or any(each.cancels for each in inputs)
    )
