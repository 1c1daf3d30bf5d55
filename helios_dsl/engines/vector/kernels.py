"""Payoffs and sums as elementwise numpy or numexpr code. The two give equal results, to the last bit.

A numexpr expression is put together from the fixed fragments here. Figures reach it as variables.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.vector.size_index import Sparse, dense
from helios_dsl.terms.nodes import Operator
from helios_dsl.terms.payoff import Payoff

_UFUNCS = {"+": np.add, "-": np.subtract, "min": np.minimum, "max": np.maximum}
_TEMPLATES = {"+": "({} + {})", "-": "({} - {})", "min": "minimum({}, {})", "max": "maximum({}, {})"}
# Beyond these, looking up each amount's piece is faster, and numexpr runs out of operands.
_MOST_RAMPS = 6
_MOST_EXPRESSION_PIECES = 6
_MOST_OPERANDS = 16
# Up to this many pieces, comparing with each start beats a binary search.
_MOST_COMPARISONS = 32


class Ramps:
    """A continuous payoff: a constant plus a multiple of a layer for each piece that slopes."""

    def __init__(self, payoff: Payoff, use_numexpr: bool) -> None:
        self._constant = float(payoff.pieces[0].at)
        self._ramps = [
            (float(piece.start), None if end is None else float(end - piece.start), float(piece.slope))
            for piece, end in payoff.spans()
            if piece.slope
        ]
        # A falling piece can leave a residue just below 0.
        self._floor = any(slope < 0 for _, _, slope in self._ramps) and payoff.is_nonnegative
        self.keeps_order = not self._constant and all(slope > 0 for _, _, slope in self._ramps)
        self.nil_below = _nil_below(payoff)
        self.expression: str | None
        self.expression, self._figures = self._as_expression() if use_numexpr and self._ramps else (None, {})

    def __call__(self, x: Floats, out: Floats | None = None) -> Floats:
        """`out` must not be `x`."""
        if out is None:
            out = np.empty(len(x))
        if self.expression:
            return _evaluate(self.expression, {"x": x, **self._figures}, out)
        if not self._ramps:
            out.fill(self._constant)
            return out
        _ramp(x, *self._ramps[0], out)
        scratch = np.empty(len(x)) if len(self._ramps) > 1 else out
        for ramp in self._ramps[1:]:
            out += _ramp(x, *ramp, scratch)
        if self._constant:
            out += self._constant
        return out.clip(0.0, np.inf, out=out) if self._floor else out

    def _as_expression(self) -> tuple[str, dict[str, float]]:
        figures: dict[str, float] = {}
        parts = []
        for index, (start, width, slope) in enumerate(self._ramps):
            part = "x"
            for template, letter, figure, neutral in (
                ("maximum({} - {}, 0.0)", "a", start, 0),
                ("minimum({}, {})", "w", width, None),
                ("{} * {}", "s", slope, 1),
            ):
                if figure is not None and figure != neutral:
                    figures[f"{letter}{index}"] = figure
                    part = template.format(part, f"{letter}{index}")
            parts.append(part)
        if self._constant:
            figures["c"] = self._constant
            parts.append("c")
        return ("maximum({}, 0.0)" if self._floor else "{}").format(" + ".join(parts)), figures


def _ramp(x: Floats, start: float, width: float | None, slope: float, out: Floats) -> Floats:
    if start:
        np.subtract(x, start, out=out).clip(0.0, np.inf if width is None else width, out=out)
    elif width is not None:
        x.clip(-np.inf, width, out=out)
    else:
        return np.multiply(x, slope, out=out)
    return out if slope == 1 else np.multiply(out, slope, out=out)


class Pieces:
    """Any payoff, by finding each amount's piece. An amount within `slack` of a breakpoint is at it."""

    def __init__(self, payoff: Payoff, use_numexpr: bool) -> None:
        self._starts, self._ats, self._values, self._slopes = np.array(payoff.pieces, dtype=np.float64).T.copy()
        self.nil_below = _nil_below(payoff)
        self.expression = None
        if use_numexpr and len(payoff.pieces) <= _MOST_EXPRESSION_PIECES:
            lines = [f"where(x - b{i} <= slack, p{i}, (x - b{i}) * s{i} + v{i})" for i in range(len(payoff.pieces))]
            self.expression = lines[0]
            for index, line in enumerate(lines[1:], 1):
                self.expression = f"where(x + slack >= b{index}, {line}, {self.expression})"

    def __call__(self, x: Floats, out: Floats | None = None, slack: Floats | float = 0.0) -> Floats:
        if self.expression:
            columns = {"b": self._starts, "p": self._ats, "v": self._values, "s": self._slopes}
            figures = {f"{letter}{i}": figure for letter, column in columns.items() for i, figure in enumerate(column)}
            return _evaluate(self.expression, {"x": x, "slack": slack, **figures}, out)
        piece = self._piece_of(x + slack)
        beyond = x - self._starts[piece]
        out = np.multiply(beyond, self._slopes[piece], out=out)
        out += self._values[piece]
        at = np.flatnonzero(beyond <= slack)
        out[at] = self._ats[piece[at]]
        return out

    def _piece_of(self, x: Floats) -> Integers:
        if len(self._starts) > _MOST_COMPARISONS:
            return np.searchsorted(self._starts[1:], x, side="right")
        passed = np.zeros(len(x), np.uint8)
        for start in self._starts[1:]:
            passed += (x >= start).view(np.uint8)
        return passed.astype(np.intp)


def _nil_below(payoff: Payoff) -> float | None:
    """The amount below which it pays nothing, if that is above 0."""
    first, *later = payoff.pieces
    return float(later[0].start) if later and not (first.at or first.value or first.slope) else None


def kernel_for(payoff: Payoff, use_numexpr: bool) -> Ramps | Pieces:
    few = sum(1 for piece in payoff.pieces if piece.slope) <= _MOST_RAMPS
    return (Ramps if few and payoff.is_continuous else Pieces)(payoff, use_numexpr)


def combined(operator: Operator, operands: Sequence[Floats | Sparse], out: Floats | None, use_numexpr: bool) -> Floats:
    if use_numexpr and len(operands) <= _MOST_OPERANDS:
        named = {f"x{index}": dense(operand) for index, operand in enumerate(operands)}
        return _evaluate(reduce(_TEMPLATES[operator].format, named), named, out)
    ufunc, so_far = _UFUNCS[operator], dense(operands[0])
    out = np.empty(len(so_far)) if out is None else out
    for operand in operands[1:]:
        if isinstance(operand, Sparse) and operator in "+-":
            if so_far is not out:
                out[:] = so_far
            out[operand.places] = ufunc(out[operand.places], operand.amounts)
        else:
            ufunc(so_far, dense(operand), out=out)
        so_far = out
    return out


def _evaluate(expression: str, variables: Mapping[str, Floats | float], out: Floats | None) -> Floats:
    import numexpr

    if any(np.size(variable) == 0 for variable in variables.values()):
        return np.empty(0) if out is None else out
    return numexpr.evaluate(expression, local_dict=dict(variables), global_dict={}, out=out)
