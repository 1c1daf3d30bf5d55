"""Running many structures on the same losses, as many to a pass as memory allows."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from helios_dsl.clauses import Compilation
from helios_dsl.clauses.binding import bound
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, note
from helios_dsl.diagnostics.core import identity_of
from helios_dsl.diagnostics.notes import Note
from helios_dsl.pricing.measures import read_together
from helios_dsl.pricing.ranges import Axis, Values, described
from helios_dsl.results.result import FORMAT, Result, parts_of
from helios_dsl.results.summary import term_keys
from helios_dsl.results.trial_cache import SPARE_BYTES

# Runs variants of a file by a method, in one pass.
Runner = Callable[[Sequence[Compilation], str], list[Result]]

_MOST_TOGETHER = 1_000


class VariantRunner:
    """Runs every structure by one method. With `may_simulate`, the user left the choice of it to Helios."""

    def __init__(
        self, compilation: Compilation, axes: Sequence[Axis], run: Runner, method: str, seed: int, may_simulate: bool
    ) -> None:
        self.compilation = compilation
        self.axes = axes
        self.method = method
        self.may_simulate = may_simulate
        self._run = run
        self._seed = seed
        self._notes: dict[object, Note] = {x: Note.of(x) for axis in axes for x in axis.doubts}
        self._told: set[object] = set()
        # For each structure that has been run, a hash of what its first programme pays and costs.
        self._terms: dict[Values, int] = {}
        # A model that varies may be given fewer trials in some structures than in the file's own.
        self._trials: set[int] = set()

    def simulating(self) -> "VariantRunner":
        return VariantRunner(self.compilation, self.axes, self._run, "simulate", self._seed, False)

    @cached_property
    def own(self) -> Result:
        """The run of the file as it is written."""
        return self._run([self.compilation], self.method)[0]

    def bound(self, values: Values) -> Compilation:
        given = self._lets(values)
        try:
            return bound(self.compilation, given)
        except HeliosError as fault:
            where = described(self.axes, values)
            if any(axis.is_continuous and self._is_count(axis.name, given[axis.name]) for axis in self.axes):
                hint = "a count takes only whole numbers, so give its range a step, as in 0..3:1"
                raise error("bad-option", f"with {where}, {fault.diagnostics[0].message}", hint) from None
            raise HeliosError(x._replace(message=f"with {where}, {x.message}") for x in fault.diagnostics) from None

    def _is_count(self, name: str, value: Any) -> bool:
        """Whether a `let` refuses this value, but takes the whole numbers on both sides of it."""
        own, below, above = (self._takes({name: x}) for x in (value, math.floor(value), math.ceil(value)))
        return not own and below and above

    def results(self, candidates: Sequence[Values]) -> Iterator[tuple[Values, Compilation, Result]]:
        """The run of each possible structure. Use each before taking the next, so that a group's trials are freed."""
        outputs = parts_of(self.own).outputs.values()
        arrays = 2 + sum(output.role in ("contract", "expenses", "flow") for output in outputs)
        size = min(max(SPARE_BYTES // (8 * arrays * (self.own.trials or 1)), 1), _MOST_TOGETHER)
        for start in range(0, len(candidates), size):
            group = self._possible(candidates[start : start + size])
            results = self._run(list(group.values()), self.method) if group else []
            read_together(results)
            for values, compilation in group.items():
                bought = parts_of(results[0]).outputs["net"].contracts
                terms = ((x.premium, x.line, x.reinstated_share, *x.amounts) for x in bought)
                self._terms[values] = hash(tuple(terms))
                self._trials.add(results[0].trials or 0)
                yield values, compilation, results.pop(0)

    def idle(self) -> Iterator[str]:
        """A sentence on each `let` whose values so far have all given the same contracts."""
        programmes = self.compilation.treaty.programmes
        where = f"`{next(iter(programmes))}`, the first programme" if programmes else "the contracts"
        for place, axis in enumerate(self.axes):
            others = [(values[:place] + values[place + 1 :], terms) for values, terms in self._terms.items()]
            if len(set(others)) == len(dict(others)) < len(others):
                yield f"varying `{axis.name}` over these values changes nothing in {where}"

    def allows(self, values: Values) -> bool:
        return self._takes(self._lets(values))

    def _takes(self, lets: dict[str, Any]) -> bool:
        try:
            bound(self.compilation, lets)
        except HeliosError:
            return False
        return True

    def _lets(self, values: Values) -> dict[str, Any]:
        return {axis.name: math.inf if x is None else x for axis, x in zip(self.axes, values, strict=True)}

    def _possible(self, candidates: Sequence[Values]) -> dict[Values, Compilation]:
        """Those that the wording takes. Two ranges may have to overlap, but a single one can be narrowed."""
        found = {}
        for values in candidates:
            try:
                found[values] = self.bound(values)
            except HeliosError as fault:
                cause = fault.diagnostics[0]
                if len(self.axes) == 1 or cause.code != "out-of-range":
                    raise
                self._notes.setdefault("left-out", Note(f"impossible combinations are left out: {cause.message}"))
        return found

    def refuse_unless_any_possible(self, candidates: Sequence[Values]) -> None:
        if not any(map(self.allows, candidates)):
            self.bound(candidates[0])

    def keep_notes(self, diagnostics: Iterable[Diagnostic], values: Values) -> None:
        """Keeps one note of each kind, however its figures differ from structure to structure."""
        for each in [each for each in diagnostics if identity_of(each) not in self._told]:
            self._told.add(identity_of(each))
            is_general = (each.severity == "note" and each.code != "no-price") or each in self.own.diagnostics
            where = "" if is_general else f"with {described(self.axes, values)}, "
            self._notes[each] = Note(where + Note.of(each).text, each.severity)

    def parameters(self, values: Values) -> dict[str, float | str]:
        return {axis.name: "unlimited" if x is None else float(x) for axis, x in zip(self.axes, values, strict=True)}

    def head(self, kind: str) -> dict[str, Any]:
        """The keys that open a study's JSON."""
        notes = list(self._notes.values())
        if len(programmes := self.compilation.treaty.programmes) > 1:
            notes.append(Note.of(note("first-programme", f"the totals are of `{next(iter(programmes))}`")))
        return {
            "format": FORMAT,
            "kind": kind,
            "method": self.own.method,
            "trials": min(self._trials, default=self.own.trials) or None,
            **({"seed": self._seed} if self.own.method == "simulate" else {}),
            "currency": self.own.currency,
            **term_keys(self.compilation.treaty.period),
            "notes": notes,
            "vary": {axis.name: axis.kind for axis in self.axes},
        }


def lacking(result: Result) -> Diagnostic | None:
    """The distribution engine's note on a measure that it could not give."""
    return next((each for each in result.diagnostics if each.code == "needs-simulation"), None)


def on_any_engine(runner: VariantRunner, study: Callable[[VariantRunner], dict[str, Any]]) -> dict[str, Any]:
    """A study, begun again by simulation under `auto` if any structure needs it, so that all share their losses."""
    try:
        return study(runner)
    except HeliosError as fault:
        if not runner.may_simulate or fault.diagnostics[0].code != "out-of-reach":
            raise
        cause = fault.diagnostics[0].message
    found = study(runner.simulating())
    found["notes"].insert(0, Note(f"every structure was simulated, on the same losses: {cause}"))
    return found
