"""Choosing the engine for a contract and its losses, and running it."""

from collections.abc import Collection, Sequence
from datetime import date
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import Diagnostic, did_you_mean, error, listed
from helios_dsl.diagnostics.keywords import for_the_caller
from helios_dsl.engines.remarks import taken_whole
from helios_dsl.engines.requests import Backend, settings_from
from helios_dsl.engines.suitability import warranties
from helios_dsl.losses.currency import check_currency
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.findings import near_values, spellings_in
from helios_dsl.losses.layout import LossSource, Progress
from helios_dsl.losses.multiyear import MultiYearLosses
from helios_dsl.losses.trend import Trend, TrendedLosses
from helios_dsl.models.attributes import missing_expenses
from helios_dsl.models.model import LossModel
from helios_dsl.models.seasons import unseasoned_cuts
from helios_dsl.models.simulation import DEFAULT_SEED, Simulation
from helios_dsl.results.by_trial import TrialEvaluation, prepare_together
from helios_dsl.results.default_trials import affordable_trials, fewer_trials
from helios_dsl.results.outcome import Evaluation
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.trial_cache import TrialCache
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.faults import single_risks
from helios_dsl.terms.models import Model
from helios_dsl.terms.needs import Needs, needs_of, reads_dates
from helios_dsl.terms.nodes import HourPeriods, walk
from helios_dsl.terms.outputs import outputs
from helios_dsl.terms.treaty import Treaty

Method = Literal["auto", "simulate", "panjer", "fft", "convolution"]


class RunOptions(NamedTuple):
    method: Method = "auto"
    trials: int | None = None
    seed: int | None = None
    step: float | None = None
    buckets: int | None = None
    threads: int | None = None
    backend: Backend = "auto"
    client: Any = None
    progress: Progress | None = None
    # Every measure will be wanted, so take them in the first pass over the losses.
    # None does so where a second pass would cost more than measures that may not be asked for.
    thorough: bool | None = False
    # The codes of notes that do not apply to these losses.
    quiet: Collection[str] = ()
    # A yearly rate, and the date that it brings claims to.
    trend: float | str | None = None
    trend_to: date | str | None = None
    # The columns that it leaves alone.
    no_trend: str | Sequence[str] | None = None
    # A `results.exact.SharedLaws`, which keeps a search's structures on one grid.
    shared: Any = None


def run(compilation: Compilation, losses: object, options: RunOptions, notes: Sequence[Diagnostic] = ()) -> Result:
    return run_all([compilation], losses, options, notes)[0]


def run_all(
    compilations: Sequence[Compilation], losses: object, options: RunOptions, notes: Sequence[Diagnostic] = ()
) -> list[Result]:
    """Variants of one file, on the same losses. Trials are read or drawn once for them all."""
    if not compilations[0].treaty.contracts:
        name = compilations[0].wording.documents[0].source.name
        raise error("no-contract", f"{name} has no contract to run", "add one, such as `occurrence 10M xs 5M`")
    if options.method not in get_args(Method):
        raise error("bad-option", f"the method is {options.method!r}", f"give {listed(get_args(Method), 'or')}")
    if losses is None or isinstance(losses, str):
        models = [model_named(compilation, losses) for compilation in compilations]
        if any(model != models[0] for model in models):
            return [
                run(each, LossModel.from_terms(m), options, notes) for each, m in zip(compilations, models, strict=True)
            ]
        losses = LossModel.from_terms(models[0])
    source = loss_source(losses, options)
    treaties = [compilation.treaty for compilation in compilations]
    notes = [*compilations[0].diagnostics, *notes]
    if not isinstance(source, LossModel):
        return _on_table(treaties, source, options, notes)
    _refuse_unused(options, "a loss model", "trend", "trend_to", "no_trend")
    notes += checked_against(source, treaties)
    if options.method == "simulate":
        _refuse_unused(options, "simulation", "step", "buckets")
        trials = options.trials
        if trials is None:
            trials = affordable_trials(source, treaties)
            notes += fewer_trials(source, trials)
        return _by_trial(treaties, _simulation(source, trials, treaties[0], options), source, options, notes)
    again = partial(_by_distribution, model=source, options=options._replace(client=None, progress=None, shared=None))
    return [Result(x, _by_distribution(x, source, options), notes, _seed(options), again=again) for x in treaties]


def model_named(compilation: Compilation, given: str | None) -> Model:
    """A model of the file by its name, its only one, or one written out."""
    models = compilation.treaty.models
    if given is None:
        if len(models) == 1:
            return next(iter(models.values()))
        choice = for_the_caller("give --losses, --model or --scenario", "give a loss table or a model")
        if models:
            choice = f"choose one of {listed(models, 'or')} {for_the_caller('with --model', 'by its name')}"
        raise error("bad-option", f"there are no losses to run on: the file has {len(models) or 'no'} models", choice)
    if given.strip() in models:
        return models[given.strip()]
    if "(" not in given:
        otherwise = "write one out, as in `poisson(10) of lognormal(mu = 15, sigma = 1)`"
        if compilation.wording.reader.has(given):
            otherwise = for_the_caller("give a loss table with --losses", "read a table with helios.read_losses")
        raise error("unknown-name", f"the file has no model `{given}`", did_you_mean(given, models, otherwise))
    return compilation.model(given)


def typed_year(text: str, compilation: Compilation, options: RunOptions) -> tuple[object, RunOptions]:
    """A scenario as losses, and how to run on them."""
    from helios_dsl.analysis.examples import doubts_about, year_of
    from helios_dsl.losses.typed_year import losses_from_rows

    treaty = compilation.treaty
    roots = [output.term for output in outputs(treaty).values()]
    rows = year_of(compilation.scenario(text), treaty, roots, "the scenario").rows
    losses = losses_from_rows(rows, "the scenario", doubts_about(rows, treaty, roots), years_in(treaty.period))
    # A typed-in year gives only the values and events that it needs.
    return losses, options._replace(quiet=("unmatched-value", "blank-events", "grouped-rows", "few-trials"))


def loss_source(losses: Any, options: RunOptions) -> LossSource | LossModel:
    if type(losses).__module__.partition(".")[0] in ("pandas", "polars", "pyarrow") or hasattr(
        losses, "__arrow_c_stream__"
    ):
        from helios_dsl.losses.reading import read_losses

        losses = read_losses(losses, trials=options.trials if options.method == "auto" else None)
    if isinstance(losses, EventTable):
        return LossModel.from_events(losses)
    if isinstance(losses, LossModel) or hasattr(losses, "batches"):
        return losses
    hint = "give helios.Losses.from_arrays(...), helios.read_losses(path), helios.model(text) or a data frame"
    raise error("bad-option", f"cannot run on a {type(losses).__name__}", hint)


def checked_against(model: LossModel, treaties: Sequence[Treaty]) -> list[Diagnostic]:
    """Refuses an event table that the contracts would misread, and says which clauses a model leaves idle."""
    currency = treaties[0].currency
    check_currency(model.currencies, currency, "the amounts of the model")
    doubts: list[Diagnostic] = []
    if tables := [source.events for source in model.sources if source.events is not None]:
        needs = needs_of((contract.term for treaty in treaties for contract in treaty.contracts.values()), None)
        for events in tables:
            check_currency(events.currencies, currency)
            if events.check:
                doubts += events.check(needs._replace(currency=currency))
            doubts += events.unread_dates() if needs.dates else []
    roots = [contract.term for contract in treaties[0].contracts.values()]
    terms = walk(roots)
    doubts += unseasoned_cuts(roots, model.sources) if any(map(reads_dates, terms)) else []
    read = needs_of(roots, None).columns or ()
    for table in (source.table for source in model.sources if source.table is not None):
        for each in (table.columns[key] for key in table.columns if key in read):
            doubts += near_values(each.name, list(filter(None, [spellings_in(each, table.origin, None)])))
    if column := treaties[0].expense_column:
        doubts += missing_expenses(model.sources, column)
    doubts += [taken_whole(x, "the losses are modelled") for x in terms if isinstance(x, HourPeriods)][:1]
    return doubts + [single_risks(warranty.span) for warranty in warranties(terms)]


def _refuse_unused(options: RunOptions, source: str, *names: str) -> None:
    if given := [name for name in names if getattr(options, name) != RunOptions._field_defaults[name]]:
        raise error("bad-option", f"{listed(given)} cannot apply to {source}", "leave it out")


def _on_table(
    treaties: Sequence[Treaty], table: LossSource, options: RunOptions, notes: Sequence[Diagnostic]
) -> list[Result]:
    if options.trend is None:
        _refuse_unused(options, "a run with no trend", "trend_to", "no_trend")
    else:
        table = TrendedLosses(table, Trend.of(treaties, options.trend, options.trend_to, options.no_trend or ()))
    _refuse_unused(options, "a loss table", "method", "seed", "step", "buckets")
    results, period = _by_trial(treaties, table, None, options, notes), treaties[0].period
    if options.trials is not None:
        # A table's count is of its years, however many of them make a term.
        count = results[0].trials if years_in(period) == 1 else table.batches(Needs(period)).trials.size
        if count != options.trials:
            message = f"these losses have {count:,} trials, not {options.trials}"
            raise error("bad-option", message, "give the trial count when the table is made or read")
    return results


def _seed(options: RunOptions) -> int:
    return DEFAULT_SEED if options.seed is None else options.seed


def _simulation(model: LossModel, trials: int, treaty: Treaty, options: RunOptions) -> Simulation:
    return Simulation(model, trials, _seed(options), years_in(treaty.period))


def _evaluations(
    treaties: Sequence[Treaty], source: LossSource, model: LossModel | None, options: RunOptions
) -> list[TrialEvaluation]:
    settings = settings_from(options.threads, options.backend, options.client, options.progress)
    needs = needs_of((root for treaty in treaties for root in treaty.roots), treaties[0].period)
    source = MultiYearLosses(source)
    needs = needs._replace(currency=treaties[0].currency, risks=any(treaty.risk_terms for treaty in treaties))
    cache = TrialCache(source.batches(needs), settings)
    thorough = options.thorough
    if thorough is None:
        thorough = cache.batches.is_streamed or (model is None and bool(needs.columns))
    return [TrialEvaluation(treaty, source, cache, model, thorough=thorough) for treaty in treaties]


def _by_trial(
    treaties: Sequence[Treaty],
    source: LossSource,
    model: LossModel | None,
    options: RunOptions,
    notes: Sequence[Diagnostic],
) -> list[Result]:
    evaluations = _evaluations(treaties, source, model, options)
    results = [
        Result(treaty, each, notes, _seed(options), options.quiet)
        for treaty, each in zip(treaties, evaluations, strict=True)
    ]
    prepare_together((each, parts_of(result).outputs) for each, result in zip(evaluations, results, strict=True))
    return results


def _by_distribution(treaty: Treaty, model: LossModel, options: RunOptions) -> Evaluation:
    # Imported here since they load scipy, which a table never needs.
    from helios_dsl.results.automatic import automatic_evaluation
    from helios_dsl.results.exact import ExactEvaluation

    def simulate(trials: int) -> TrialEvaluation:
        return _evaluations([treaty], _simulation(model, trials, treaty, options), model, options)[0]

    method = "fft" if options.method == "auto" else options.method
    exact = ExactEvaluation(treaty, model, method, options.step, options.buckets, options.shared)
    if options.method == "auto":
        return automatic_evaluation(exact, simulate, options.trials)
    exact.require_means()
    return exact
