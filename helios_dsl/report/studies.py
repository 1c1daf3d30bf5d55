"""The charts of a sweep or an optimisation, from its JSON."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox
from rich.cells import cell_len

from helios_dsl.diagnostics import error
from helios_dsl.optimisation import Optimum
from helios_dsl.pricing.measures import Measurer, read_together
from helios_dsl.pricing.principles import read_principle
from helios_dsl.pricing.structure import NoCover, Structure
from helios_dsl.report import canvas
from helios_dsl.report.canvas import AMBER, GREY, HUES, INK, MUTED, NAVY, SMALL, WASH, Chart
from helios_dsl.report.text import clipped, in_currency, parameter_text
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.summary import LEVELS, measure_key, term_keys
from helios_dsl.results.tables import trial_word
from helios_dsl.text.money import level_text

Study = Mapping[str, Any]
Point = Mapping[str, Any]
# A structure at its risk and its cost.
Spot = tuple[float, float, Point]
Key = list[tuple[Artist, str]]
_MOST_LABELS = 7
# In points: about the size of the frontier's plot, and where a name may stand from its mark.
_PLOT = (580, 200)
_OFFSETS = ((12, 12), (-12, -12), (-12, 12), (12, -12))
_SOURCES = "give what program.sweep or helios.optimise returns, or the JSON of either command"
_MEASURES = {
    "premium": "premium",
    "reinstatement_premium": "reinstatement premium",
    "expected_recovery": "expected recovery",
    "net_cost": "net cost",
}


def _swept(results: Sequence[Result], price: str | None) -> Study:
    """What the charts read of a sweep's JSON, from the results of `program.sweep`."""
    principle = None if price is None else read_principle(price)
    lets = parts_of(results[0]).treaty.parameters
    values = [result.parameters for result in results]
    varied = [name for name in lets if len({each.get(name) for each in values}) > 1]
    if not varied or any(each.keys() != lets.keys() for each in values):
        raise error("bad-option", "these results are not one program at several values of a `let`", _SOURCES)
    read_together(results)
    points = [
        {"parameters": {name: own[name] for name in varied}, **Structure(Measurer(result), principle).point(LEVELS)}
        for result, own in zip(results, values, strict=True)
    ]
    nothing = NoCover(lambda idle: idle.point(LEVELS))
    for result in results:
        nothing.add(result)
    return {
        "kind": "sweep",
        "currency": results[0].currency,
        **term_keys(parts_of(results[0]).treaty.period),
        "vary": {name: lets[name].kind for name in varied},
        "levels": [measure_key(level) for level in LEVELS],
        "points": points,
        "nothing": nothing.point,
    }


def study_from(given: object, price: str | None) -> Study:
    if isinstance(given, Sequence) and given and all(isinstance(each, Result) for each in given):
        return _swept(given, price)
    study = given.to_dict() if isinstance(given, Optimum) else given
    if not isinstance(study, dict) or study.get("kind") not in ("sweep", "optimise"):
        raise error("bad-option", f"cannot draw this chart from this {type(given).__name__}", _SOURCES)
    if price is not None:
        raise error("bad-option", "these structures are priced already", "give the price when they are run")
    return study


def cost_chart(study: Study) -> Chart:
    """The cost or the objective, along the parameter that has the most values."""
    chart = canvas.new_chart(3.7)
    axes = chart.subplots()
    name = max(study["vary"], key=lambda name: len({point["parameters"][name] for point in study["points"]}))
    measure = "objective" if study["kind"] == "optimise" else _cost(study)
    words = _MEASURES.get(measure, "").capitalize() or study["minimise"]
    points = [point for point in study["points"] if _is_number(point["parameters"][name])]
    points.sort(key=lambda point: point["parameters"][name])
    across = clipped(name, 60) + (" (unlimited is not drawn)" if len(points) < len(study["points"]) else "")
    is_alone = len(study["vary"]) == 1 and measure != "objective"
    title = "Cost and recovery" if is_alone and measure == "net_cost" else words
    up = in_currency("objective" if measure == "objective" else f"mean for a {trial_word(study)}", study["currency"])
    canvas.style_axes(axes, f"{clipped(title, 60)}, by {clipped(name, 30)}", across, up)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: parameter_text(value, study["vary"][name], 9)))
    if not any(_is_number(point[measure]) for point in points):
        canvas.say(axes, "No structure has a finite figure to draw")
    elif is_alone:
        known = [each for each in _MEASURES if each == measure or any(point[each] for point in points)]
        hues = dict(zip(_MEASURES, (MUTED, HUES[2], AMBER, NAVY), strict=True))
        canvas.add_key(chart, [(_line(axes, points, name, each, hues[each]), _MEASURES[each]) for each in known])
        axes.set_ylim(bottom=0 if axes.dataLim.y0 >= 0 else None)
    else:
        key = _families(axes, study, points, name, measure)
        canvas.add_key(chart, key + _search_marks(axes, study, points, name) if measure == "objective" else key)
    return canvas.finished(chart)


def frontier_chart(study: Study) -> Chart:
    chart = canvas.new_chart(4.0)
    axes = chart.subplots()
    level, cost = study["levels"][-1], _cost(study)
    costed = [point for point in study["points"] if _is_number(point[cost])]
    drawn = {risk: sum(_is_number(point[risk][level]) for point in costed) for risk in ("net_tvar", "net_var")}
    risk = max(drawn, key=lambda risk: drawn[risk])
    across = f"net {'TVaR' if risk == 'net_tvar' else 'VaR'} at {level_text(level)}"
    title = f"{_MEASURES[cost].capitalize()} against {across}"
    aside = "" if risk == "net_tvar" else " (the TVaR is infinite or not available)"
    if 0 < drawn[risk] < len(study["points"]):
        aside += f"; {len(study['points']) - drawn[risk]:,} with no finite figure not drawn"
    currency = study["currency"]
    canvas.style_axes(axes, title, in_currency(across, currency) + aside, in_currency(_MEASURES[cost], currency))
    canvas.money_ticks(axes.xaxis, 10)

    def placed(points: Sequence[Point]) -> list[Spot]:
        spots = [(point[risk][level], point[cost], point) for point in points]
        return sorted((spot for spot in spots if all(map(_is_number, spot[:2]))), key=lambda spot: spot[:2])

    def marks(spots: Sequence[Spot], label: str, form: str, **style: Any) -> Key:
        lines = axes.plot([spot[0] for spot in spots], [spot[1] for spot in spots], form, **style) if spots else []
        return [(line, label) for line in lines]

    allowed = placed([point for point in study["points"] if point.get("feasible", True)])
    refused = placed([point for point in study["points"] if not point.get("feasible", True)])
    if not allowed and not refused:
        canvas.say(axes, "No structure has finite figures to draw")
        return canvas.finished(chart)
    nothing = placed([study["nothing"]] if study["nothing"] else [])
    efficient: list[Spot] = []
    # Structures that meet different losses share no `nothing`, and none can be said to beat another.
    for spot in sorted([*nothing, *allowed], key=lambda spot: spot[:2]) if study["nothing"] else ():
        if not efficient or spot[1] < efficient[-1][1]:
            efficient.append(spot)
    chosen = {id(spot[2]) for spot in efficient}
    beaten = [spot for spot in allowed if id(spot[2]) not in chosen]
    efficient = [spot for spot in efficient if spot[2] is not study["nothing"]]
    size = 4.5 if len(allowed) <= 60 else 2.5
    key = marks(efficient, "the frontier", "o-", color=NAVY, markersize=size, linewidth=1.3, zorder=3)
    why = "beaten on both" if study["nothing"] else "each on its own losses"
    key += marks(beaten, why, "o", color=GREY, markersize=size)
    key += marks(refused, "breaks a constraint", "x", color=GREY, markersize=size)
    key += marks(nothing, "buying nothing", "s", color=INK, markersize=6, zorder=4)
    key += marks(placed([study["best_point"]] if study.get("best_point") else []), "best", "D", color=AMBER, zorder=5)
    axes.margins(0.08, 0.12)
    _label(axes, study, efficient or beaten)
    canvas.add_key(chart, key)
    return canvas.finished(chart)


def structure_text(study: Study, parameters: Mapping[str, Any], digits: int = 7, letters: int = 200) -> str:
    """A structure's values by name. `letters` are shared among the names, so that no value is ever cut."""
    most = max(letters // max(len(parameters), 1), 8)
    return ", ".join(
        f"{clipped(name, most, study['vary'])} {parameter_text(value, study['vary'][name], digits)}"
        for name, value in parameters.items()
    )


def _cost(study: Study) -> str:
    """The key of the cost. With no premium there is none, and the expected recovery stands in for it."""
    return "net_cost" if any(point["net_cost"] is not None for point in study["points"]) else "expected_recovery"


def _is_number(figure: object) -> bool:
    return isinstance(figure, int | float) and math.isfinite(figure)


def _line(axes: Axes, points: Sequence[Point], name: str, measure: str, colour: str, form: str = "") -> Artist:
    across = [point["parameters"][name] for point in points]
    up = [point[measure] if _is_number(point[measure]) else math.nan for point in points]
    form = form or ("o-" if len(points) <= 30 else "-")
    return axes.plot(across, up, form, color=colour, linewidth=1.6, markersize=3.5)[0]


def _families(axes: Axes, study: Study, points: Sequence[Point], name: str, measure: str) -> Key:
    """A line for each value of the other parameters if they are few, and otherwise a dot for each structure."""
    families: dict[str, list[Point]] = {}
    for point in points:
        others = {other: value for other, value in point["parameters"].items() if other != name}
        families.setdefault(structure_text(study, others, 12), []).append(point)
    if len(families) == 1:
        return [(_line(axes, points, name, measure, NAVY), next(iter(families)) or "objective")]
    if len(families) <= len(HUES):
        coloured = zip(families.items(), HUES, strict=False)
        return [(_line(axes, own, name, measure, hue), label) for (label, own), hue in coloured]
    least: dict[float, Point] = {}
    for point in (each for each in points if _is_number(each[measure]) and each.get("feasible", True)):
        if point[measure] <= least.get(value := point["parameters"][name], point)[measure]:
            least[value] = point
    key = [(_line(axes, points, name, measure, GREY, "."), "each structure")]
    return [*key, (_line(axes, list(least.values()), name, measure, NAVY), "the least at each value")]


def _search_marks(axes: Axes, study: Study, points: Sequence[Point], name: str) -> Key:
    key: Key = []
    if refused := [point for point in points if not point.get("feasible", True)]:
        key.append((_line(axes, refused, name, "objective", MUTED, "x"), "breaks a constraint"))
    if band := study.get("flat", {}).get(name):
        # An unlimited value is off the axis: a band stops at the last one drawn, and a mark is only in the key.
        low, high = (end if _is_number(end) else points[-1]["parameters"][name] for end in band)
        key.append((axes.axvspan(low, high, color=WASH, linewidth=0, zorder=0), "as good as the best"))
    if _is_number(nothing := study["nothing"].get("objective")):
        key.append((axes.axhline(nothing, color=INK, linewidth=1, linestyle="--"), "buying nothing"))
    if (best := study.get("best_point")) and _is_number(best["objective"]):
        at = best["parameters"][name]
        mark = axes.plot(at if _is_number(at) else math.nan, best["objective"], "D", color=AMBER, zorder=5)[0]
        key.append((mark, f"best: {structure_text(study, best['parameters'], 4, 20)}"))
    return key


def _label(axes: Axes, study: Study, spots: Sequence[Spot]) -> None:
    """Names a few points, each where its name covers nothing, and with a line to the point that it is for."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()

    def in_points(places: Any) -> Any:
        return (np.reshape(places, (-1, 2)) - (left, low)) / (right - left, high - low) * _PLOT

    marks = np.vstack([in_points(line.get_xydata()) for line in axes.lines])
    joined = [in_points(line.get_xydata()) for line in axes.lines if line.get_linestyle() == "-"]
    inked = np.vstack([marks, *(np.linspace(path[:-1], path[1:], 40).reshape(-1, 2) for path in joined)])
    taken: list[Bbox] = []
    for across, up, point in [*spots[:1], *spots[1:][-1:], *spots[1:-1]]:
        words = structure_text(study, point["parameters"], 4, 30)
        (x, y), width = in_points((across, up))[0], 0.6 * (SMALL - 1) * cell_len(words)
        for dx, dy in _OFFSETS:
            box = Bbox.from_bounds(x + dx - width * (dx < 0), y + dy - 5, width, 10).padded(4)
            is_inside = box.x0 >= 0 and box.y0 >= -4 and box.x1 <= _PLOT[0] and box.y1 <= _PLOT[1] + 4
            if is_inside and not box.count_contains(inked) and not box.padded(4).count_overlaps(taken):
                leader = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.6, "relpos": (dx < 0, 0.5), "shrinkA": 0}
                label = axes.annotate(words, (across, up), (dx, dy), textcoords="offset points", arrowprops=leader)
                label.set(fontsize=SMALL - 1, color=INK, ha="right" if dx < 0 else "left", va="center", in_layout=False)
                taken.append(Bbox.union([box, Bbox.from_bounds(x, y, 0, 0)]))
                break
        if len(taken) == _MOST_LABELS:
            return
