"""A sweep: the cost and the net of every structure."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from helios_dsl.diagnostics import error, listed, plural
from helios_dsl.diagnostics.notes import Note
from helios_dsl.pricing.measures import Measurer
from helios_dsl.pricing.prices import price_keys
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.ranges import Values
from helios_dsl.pricing.structure import NoCover, Structure
from helios_dsl.pricing.variants import VariantRunner, lacking, on_any_engine
from helios_dsl.results.summary import figure, measure_key, quoted_premium
from helios_dsl.text.money import level_text


class _Sweep(NamedTuple):
    principle: Principle | None
    return_periods: Sequence[float]
    levels: Sequence[float]

    def study(self, runner: VariantRunner) -> dict[str, Any]:
        candidates = list(itertools.product(*(axis.values for axis in runner.axes)))
        runner.refuse_unless_any_possible(candidates)
        points, gaps, nothing = self._points(runner, candidates)
        head = runner.head("sweep")
        head["notes"] += [Note(cause, "warning") for cause in runner.idle() if nothing]
        head["notes"] += map(Note, self._remarks(list(points.values()), head["trials"]))
        if nothing is None:
            remark = "the losses vary, so the structures are not alternatives and share no `no cover` row"
            head["notes"].append(Note(remark))
        if gaps:
            simulation = runner.simulating()
            others, _, sampled_nothing = self._points(simulation, list(gaps))
            for values, point in others.items():
                names = _filled(points[values], point)
                points[values] |= _taken(point, names)
            # Buying nothing is there to compare with, so it shares their sampling error.
            filled = {key for values in gaps for key in points[values]["simulated"]}
            if nothing and sampled_nothing:
                nothing |= {key: value for key, value in sampled_nothing.items() if key in filled}
                nothing |= _taken(sampled_nothing, [key for key in sampled_nothing if key in filled])
            sampled = simulation.head("sweep")
            cause = next(iter(gaps.values()))
            done = f"{cause}; those figures were simulated on {sampled['trials']:,} trials, seed {sampled['seed']}"
            head["notes"] = list(dict.fromkeys([*head["notes"], Note(done), *sampled["notes"]]))
        return head | {
            "price": self.principle and self.principle.to_dict(),
            "levels": [measure_key(level) for level in self.levels],
            "points": list(points.values()),
            "nothing": nothing,
        }

    def _points(
        self, runner: VariantRunner, candidates: Sequence[Values]
    ) -> tuple[dict[Values, Any], dict[Values, str], dict[str, Any] | None]:
        """Each structure's figures; those with some left for simulation, and why; and buying nothing."""
        points, gaps, nothing = {}, {}, NoCover(lambda idle: self._point(idle, "subject"))
        for values, _, result in runner.results(candidates):
            structure = Structure(Measurer(result), self.principle)
            point = self._point(structure, "net")
            points[values] = {"parameters": runner.parameters(values), **point, "results": self._contracts(structure)}
            notes = structure.notes()
            if runner.may_simulate and (gap := lacking(result)):
                gaps[values] = gap.message
                notes = [each for each in notes if each.code not in ("needs-simulation", "no-price")]
            runner.keep_notes(notes, values)
            nothing.add(result)
        return points, gaps, nothing.point

    def _remarks(self, points: Sequence[dict[str, Any]], trials: int | None) -> list[str]:
        notes = []
        premiums, recoveries = ({point[key] for point in points} for key in ("premium", "expected_recovery"))
        if self.principle is None and len(premiums) == 1 and any(premiums) and len(recoveries) > 1:
            notes.append("the quoted premium is the same for every structure; --price would work it out for each")
        if trials and (beyond := [x for x in self.levels if round(trials * (1 - x), 6) < 1]):
            levels = listed(map(level_text, beyond))
            notes.append(f"with {plural(trials, 'trial')}, VaR and TVaR at {levels} are only the worst of them")
        return notes

    def _point(self, structure: Structure, net: str) -> dict[str, Any]:
        aep = {measure_key(years): figure(structure.measurer.result[net].aep(years)) for years in self.return_periods}
        return structure.point(self.levels) | {"net_aep": aep} | structure.sampling_errors(self.levels)

    def _contracts(self, structure: Structure) -> dict[str, Any]:
        found = {}
        for contract in map(structure.premium_set.contract, structure.names):
            outcome = structure.measurer.paid(contract)
            measures = ("mean", "sd", "standard_error", "attach_probability", "exhaust_probability")
            found[contract.name] = (
                {measure: figure(getattr(outcome, measure)) for measure in measures}
                | {"premium": figure(quoted_premium(contract, structure.measurer.result))}
                | price_keys(structure.premium_set, contract.name)
            )
        return found


def sweep(
    runner: VariantRunner, principle: Principle | None, return_periods: Sequence[float], levels: Sequence[float]
) -> dict[str, Any]:
    """What `helios sweep --format json` prints."""
    for axis in runner.axes:
        if axis.is_continuous:
            hint = f"write {axis.name}=LOW..HIGH:STEP, or a list"
            raise error("bad-option", f"the range of `{axis.name}` has no step", hint)
    return on_any_engine(runner, _Sweep(principle, return_periods, levels).study)


def _taken(simulated: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """What an exact point gains when these of its figures are taken from a simulated one."""
    errors = {key: error for key, error in simulated["sampling_errors"].items() if key in names}
    return {"simulated": names, "sampling_errors": errors}


def _filled(exact: dict[str, Any], simulated: dict[str, Any]) -> list[str]:
    """Puts simulated figures where the exact ones are missing, and names them."""
    names = []
    for key, value in exact.items():
        if isinstance(value, dict):
            names += [key] if _filled(value, simulated[key]) else []
        elif value is None and simulated[key] is not None and key != "standard_error":
            exact[key] = simulated[key]
            names.append(key)
    return names
