"""The best structure, how it compares with buying nothing, and how far it can be trusted."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from helios_dsl import limits
from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import error, listed
from helios_dsl.diagnostics.keywords import for_the_caller
from helios_dsl.diagnostics.notes import Note
from helios_dsl.pricing.calls import Call
from helios_dsl.pricing.evidence import DOUBTS, thin_tail
from helios_dsl.pricing.measures import Measurer, Subsamples
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.ranges import Axis, Value, Values, described, moved
from helios_dsl.pricing.search import GridSearch, Score, first_grid
from helios_dsl.pricing.structure import Constraint, Structure, objective_of
from helios_dsl.pricing.variants import VariantRunner, lacking, on_any_engine
from helios_dsl.results.result import parts_of
from helios_dsl.results.summary import figure, measure_key
from helios_dsl.text.numbers import exact

# Objectives this close are one, even with no sampling noise.
_SAME = 1e-7
_STANDARD_ERRORS = 2
# A band is wide from this part of the range.
_WIDE = Fraction(1, 20)


class Question(NamedTuple):
    principle: Principle | None
    objective: Call
    constraints: Sequence[Constraint]
    levels: Sequence[float]


def optimum(runner: VariantRunner, question: Question) -> dict[str, Any]:
    """What `helios optimise --format json` prints."""
    if sum(axis.is_continuous for axis in runner.axes) > limits.CONTINUOUS_RANGES:
        message = f"a search is limited to {limits.CONTINUOUS_RANGES} ranges with no step"
        raise error("limit-exceeded", message, "give the others a step, as in 0..5M:1M")
    if len(first_grid(runner.axes)) > limits.VARIANTS:
        raise error("limit-exceeded", f"a search is limited to {limits.VARIANTS:,} structures", "take larger steps")
    for constraint in question.constraints:
        constraint.limit(runner.compilation)
    # The objective's level goes last, since tables and charts show that one.
    calls = [*(constraint.call for constraint in question.constraints), question.objective]
    levels = [*question.levels, *(call.numbers["level"] for call in calls if "level" in call.numbers)]
    question = question._replace(levels=list(dict.fromkeys(levels[::-1]))[::-1])
    return on_any_engine(runner, lambda chosen: _Search(chosen, question).to_dict())


class _Search:
    def __init__(self, runner: VariantRunner, question: Question) -> None:
        self._runner = runner
        self._question = question
        self._points: dict[Values, dict[str, Any]] = {}
        # Each structure's objective on every subsample of the trials.
        self._replicates: dict[Values, list[float]] = {}
        self._subsamples = Subsamples(runner.own) if runner.own.trials else None
        unpriced = [each.name for each in parts_of(runner.own).outputs["net"].contracts if not each.is_priced]
        if question.principle is None and unpriced:
            hint = "add --price, as in --price 'expected(loading = 20%)'"
            raise error("bad-option", f"there is no premium for {listed(unpriced)}", hint)

    def to_dict(self) -> dict[str, Any]:
        runner, question = self._runner, self._question
        grid = first_grid(runner.axes)
        runner.refuse_unless_any_possible(grid)
        scores = dict(zip(grid, self._scored(grid, in_full=True), strict=True))
        for cause in runner.idle():
            hint = "leave it out, or widen its range; a search is of the programme that comes first in the file"
            raise error("bad-option", cause, hint)
        best = GridSearch(runner.axes, scores, self._scored, on_trials=runner.own.trials is not None).best()
        self._refuse_unless_usable(best, scores[best])
        self._scored([best], in_full=True, is_best=True)
        idle = Structure(Measurer(runner.own), None, buys=False)
        nothing = self._score(idle, runner.compilation)
        least = scores[best].objective
        findings = {
            "saving": figure(nothing.objective - least),
            "buy_nothing": nothing.is_feasible and nothing.objective <= least + _SAME * abs(least),
            "at_end": _ends(runner.axes, best),
            "flat": self._bands(self._alike(best, scores)),
        }
        head = runner.head("optimise")
        head["notes"] += self._remarks(best, findings, scores)
        return head | {
            "price": question.principle and question.principle.to_dict(),
            "minimise": question.objective.text,
            "constraints": [constraint.text for constraint in question.constraints],
            "best": runner.parameters(best),
            "objective": least,
            **findings,
            "levels": [measure_key(level) for level in question.levels],
            "best_point": self._points[best],
            "nothing": {"parameters": {}, **self._point(idle, nothing)},
            "points": [
                self._points[values] for values in sorted(self._points, key=lambda each: list(map(_size, each)))
            ],
        }

    def _scored(self, candidates: Sequence[Values], *, in_full: bool = False, is_best: bool = False) -> list[Score]:
        runner, question = self._runner, self._question
        scores = dict.fromkeys(candidates, Score(math.nan, math.nan, (math.inf,) * len(question.constraints)))
        for values, compilation, result in runner.results(candidates):
            structure = Structure(Measurer(result), question.principle)
            scores[values] = score = self._score(structure, compilation)
            if gap := lacking(result):
                raise error("out-of-reach", gap.message, gap.hint or "use --method simulate")
            if in_full:
                self._points[values] = {"parameters": runner.parameters(values), **self._point(structure, score)}
                measurers = self._subsamples.measurers(result) if self._subsamples else ()
                samples = (Structure(each, question.principle) for each in measurers)
                self._replicates[values] = [objective_of(question.objective, x) for x in samples]
                runner.keep_notes((each for each in structure.notes() if is_best or each.code not in DOUBTS), values)
        return list(scores.values())

    def _score(self, structure: Structure, compilation: Compilation) -> Score:
        excesses = tuple(each.excess(structure, compilation) for each in self._question.constraints)
        return Score(objective_of(self._question.objective, structure), structure.premium, excesses)

    def _point(self, structure: Structure, score: Score) -> dict[str, Any]:
        verdict = {"objective": figure(score.objective), "feasible": score.is_feasible}
        return structure.point(self._question.levels) | structure.sampling_errors(self._question.levels) | verdict

    def _refuse_unless_usable(self, best: Values, score: Score) -> None:
        question = self._question
        if math.isnan(score.objective):
            causes = listed(self._runner.head("optimise")["notes"], most=3)
            raise error("no-price", f"no structure in the range has a premium: {causes}", "try another principle")
        if not score.is_feasible:
            # The nearest often stops a hair past one limit, on its way to another.
            hair = max(score.excesses) / 100 if math.isfinite(max(score.excesses)) else 0
            excesses = zip(question.constraints, score.excesses, strict=True)
            broken = listed(f"`{constraint.text}`" for constraint, over in excesses if over > hair)
            nearest = described(self._runner.axes, tuple(map(_rounded, best)))
            message = f"no structure in the range meets the constraints: the nearest, {nearest}, breaks {broken}"
            raise error("infeasible", message, "widen the range, or relax a constraint")
        if math.isinf(score.objective):
            message = f"{question.objective.text} is infinite for every structure, since the tail is so heavy"
            raise error("infinite-objective", message, "give the cover a limit and minimise var, or limit the claims")

    def _alike(self, best: Values, scores: dict[Values, Score]) -> list[Values]:
        """The structures that cannot be told from the best. All are on the same losses, so most noise cancels."""
        least, alike = scores[best].objective, [best]
        for values, replicates in self._replicates.items():
            gaps = [own - other for own, other in zip(replicates, self._replicates[best], strict=True)]
            noise = self._subsamples.standard_error(gaps) if self._subsamples else 0.0
            margin = _STANDARD_ERRORS * noise + _SAME * abs(least)
            if scores[values].is_feasible and scores[values].objective - least <= margin:
                alike.append(values)
        return alike

    def _bands(self, alike: Sequence[Values]) -> dict[str, list[float | str]]:
        bands = {}
        for place, axis in enumerate(self._runner.axes):
            low, *_, high = sorted((values[place] for values in [alike[0], *alike]), key=_size)
            finite = [value for value in axis.values if value is not None]
            if low != high and _size(high) - _size(low) >= _WIDE * (max(finite) - min(finite)):
                bands[axis.name] = ["unlimited" if end is None else float(end) for end in (low, high)]
        return bands

    def _remarks(self, best: Values, findings: dict[str, Any], scores: dict[Values, Score]) -> Iterator[Note]:
        question, trials = self._question, self._runner.own.trials
        axes = {axis.name: axis for axis in self._runner.axes}
        for name, end in findings["at_end"].items():
            beyond = "so a better one may lie beyond it" if self._can_pass(best, name, end) else "and can go no further"
            yield Note(f"the best {name} is at the {end} end of its range, {beyond}")
        least = scores[best].objective
        is_same = all(scores[x].objective - least <= _SAME * abs(least) for x in self._alike(best, scores))
        alike = "the same as the best" if is_same else "within sampling noise of the best"
        for name, ends in findings["flat"].items():
            low, high = (axes[name].text(None if isinstance(end, str) else _rounded(exact(end))) for end in ends)
            yield Note(f"the objective is flat: it is {alike} for {name} as far apart as {low} and {high}")
        if findings["buy_nothing"]:
            yield Note("buying nothing is at least as good as every structure that was tried")
        if sum(axis.is_continuous for axis in self._runner.axes) > 1:
            yield Note(
                "this is the best of the structures that were tried, and with several ranges "
                "a better one may lie between them; narrow the ranges, or give them steps, to check it"
            )
        for call in (question.objective, *(constraint.call for constraint in question.constraints)):
            if "level" in call.numbers and (cause := thin_tail(trials, call.numbers["level"], call.text)):
                yield Note(f"{cause}, so the choice rests on very few years", "warning")
        if question.principle is None:
            hint = for_the_caller("--price would work it out for each structure")
            yield Note(f"each premium is the one that the file gives; {hint}")

    def _can_pass(self, best: Values, name: str, end: str) -> bool:
        """Whether the wording takes a value a little past that end. A count takes only a whole step."""
        place, axis = next(each for each in enumerate(self._runner.axes) if each[1].name == name)
        steps = [Fraction(1, 10**6), *([] if axis.is_continuous else [Fraction(1)])]
        return any(self._runner.allows(moved(best, place, -step if end == "low" else step)) for step in steps)


def _ends(axes: Sequence[Axis], best: Values) -> dict[str, str]:
    found = {}
    for axis, value in zip(axes, best, strict=True):
        low, high = min(axis.values, key=_size), max(axis.values, key=_size)
        if low != high and value is not None and value in (low, high):
            found[axis.name] = "low" if value == low else "high"
    return found


def _size(value: Value) -> Fraction | float:
    return math.inf if value is None else value


def _rounded(value: Value) -> Value:
    return None if value is None else exact(float(f"{float(value):.5g}"))
