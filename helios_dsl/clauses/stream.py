"""An amount on its way through a chain, and the checks on what a term may take in."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.diagnostics import Span, error
from helios_dsl.terms.build import total
from helios_dsl.terms.nodes import Grain, Guard, Resolution, Term
from helios_dsl.terms.steps import Layer, Step, layers_among
from helios_dsl.terms.treaty import Split


class Stream(NamedTuple):
    # The whole amount, with any expenses.
    term: Term
    # The words that gave it its resolution.
    span: Span
    # The terms written in this contract, and those that reach it through a named `cover`.
    steps: tuple[Step, ...] = ()
    borrowed: tuple[Step, ...] = ()
    # The contracts that it is net of, or whose premium it reads.
    needs: frozenset[str] = frozenset()
    is_premium: bool = False
    # Whether a share is the last word on what it pays, with no layer after it.
    is_shared: bool = False
    may_be_negative: bool = False
    # At most how many times over it counts a loss. Kept in bounds so that no float overflows.
    multiple: float = 1.0
    # The `part of` on each way by which losses reach it; None for a way that has none.
    parts: frozenset[Fraction | None] = frozenset({None})
    split: Split | None = None
    # The amount in base money and without added expenses, where that differs.
    base: Term | None = None
    # Whether it holds only losses within the contract's own dates, if that has any.
    is_dated: bool = True

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return *self.borrowed, *self.steps

    def mapped(self, change: Callable[[Term], Term]) -> "Stream":
        """This stream with one change made to the amount and to each of its parts."""
        split = self.split and Split(*map(change, self.split))
        return self._replace(term=change(self.term), split=split, base=self.base and change(self.base))

    def entering(self, grain: Grain, span: Span) -> Term:
        """The amount as the input of the term written at `span`: totalled to its grain, and not negative."""
        self.require(grain.resolution, span)
        term = total(self.term, grain, span)
        return Guard(term, f"enters `{words_of(span)}`", span=span) if self.may_be_negative else term

    def require(self, resolution: Resolution, span: Span, *, is_option: bool = False) -> None:
        """Refuses a stream that is coarser than the term or the options at `span` need: it never gets finer."""
        if self.term.resolution <= resolution:
            return
        outer, inner = words_of(span), words_of(self.span)
        # Two terms can change places, but options cannot, and nor can a name.
        layers = (each for each in layers_among(self.steps) if each.span == self.span and not is_option)
        basis = next((layer.kind for layer in layers), None)
        if resolution == Resolution.YEAR:
            hint = (
                "make this one `for the term` too, or use `running aggregate` in the inner one, which keeps its years"
            )
        elif basis == "aggregate" and resolution == Resolution.OCCURRENCE:
            hint = (
                f"swap them, as `{inner} on {outer}`, or write `running {inner}`, which pays occurrence by occurrence"
            )
        elif basis in ("aggregate", "occurrence"):
            hint = f"swap them, as `{inner} on {outer}`, or spread the inner one back to rows with `allocated (...)`"
        else:
            hint = "spread it back to rows with `allocated`"
            hint += ", or use `running aggregate` in it" if self.term.resolution >= Resolution.YEAR else ""
        raise error(
            "finer-resolution",
            f"`{outer}` needs an amount for each {resolution}, but `{inner}` gives one for each {self.term.resolution}",
            hint,
            span,
            [(self.span, f"this is by {self.term.resolution}")],
        )

    def paying(self, term: Term, span: Span, share: Fraction | None, *, plain: bool) -> "Stream":
        """What a term makes of this stream. `share` is the part that it passes on, None if the data says."""
        return self.followed(share, plain=plain)._replace(
            term=term,
            span=self.span if term.resolution == self.term.resolution and share != 1 else span,
            may_be_negative=False,
            multiple=self.multiple * max(float(share or 1), 1.0),
        )

    def followed(self, share: Fraction | None = Fraction(1), *, plain: bool = False) -> "Stream":
        """This stream, its layers told that something comes after them. That is `plain` if it is only a share."""

        def told(step: Step) -> Step:
            if not isinstance(step, Layer) or (share == 1 and (plain or not step.is_last)):
                return step
            later = None if share is None or step.later_share is None else step.later_share * share
            return replace(step, later_share=later, is_last=step.is_last and plain)

        return self._replace(steps=tuple(map(told, self.steps)), borrowed=tuple(map(told, self.borrowed)))


def words_of(span: Span) -> str:
    """The wording on one line, without comments, short enough for a message."""
    text = " ".join(word for line in span.text[:400].splitlines() for word in line.partition("#")[0].split())
    return text if len(text) <= 80 else text[:77] + "..."
