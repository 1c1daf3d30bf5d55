"""A large table, which is checked, laid out and run a part at a time."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.diagnostics import Diagnostic, note, plural
from helios_dsl.losses.currency import check_currency
from helios_dsl.losses.layout import Batches, Layout, Progress
from helios_dsl.losses.reading.cells import Array, Cells, TableSource, has_only, is_numeric, joined
from helios_dsl.losses.reading.contract_columns import ContractColumns
from helios_dsl.losses.reading.date_columns import Orders, date_orders, with_iso_days
from helios_dsl.losses.reading.numbering import lost_amounts
from helios_dsl.losses.reading.numerals import weigh_marks
from helios_dsl.losses.reading.options import DecimalMark, ReadOptions
from helios_dsl.losses.reading.partition import Partition, Shares, TrialSpread
from helios_dsl.losses.reading.row_meaning import RowMeaning, columns_judged, first_rows
from helios_dsl.losses.reading.rows import checked_rows
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.survey import Survey
from helios_dsl.losses.reading.table import Dialect, Table
from helios_dsl.losses.reading.text_column import Manner, Text
from helios_dsl.losses.table import Repeats, lay_out
from helios_dsl.losses.trial_range import YearChoice
from helios_dsl.losses.trials import Trials
from helios_dsl.terms.calendar import MonthDay, inception, years_in
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key
from helios_dsl.text.currencies import usual_code
from helios_dsl.threads import prefetched


@attrs.frozen(kw_only=True)
class _Part:
    """The trials whose ids run from `start` up to `end`."""

    start: int
    end: int
    shares: Shares
    # The part's columns, with no rows.
    empty: Cells
    form: Format
    dialect: Dialect
    trials: Trials
    repeats: Repeats | None
    inception: MonthDay
    hours: bool
    date_orders: Orders

    def __call__(self) -> Layout:
        shares = [share for share in self.shares() if share.cells.size]
        table = Table(joined([share.cells for share in shares] or [self.empty]), self.dialect)
        ids = shares[0].ids if len(shares) == 1 else np.concatenate([np.zeros(0, int), *(each.ids for each in shares)])
        first, size = self.start - self.trials.first, self.end - self.start
        own = Trials(size, self.start, self.trials.names[first : first + size])
        rows = checked_rows(table, self.form, own, ids, self.repeats)
        rows = attrs.evolve(rows, columns=with_iso_days(table, self.date_orders))
        layout, _ = lay_out(rows, self.inception, hours=self.hours)
        return attrs.evolve(layout, trials=self.trials, first=first)


class StreamedLosses:
    """A table that is read as it is run. Its first run surveys it, and its rows are checked as they are reached.

    With `fits`, memory may be used to save reading a column twice, or sorting through temporary files.
    """

    def __init__(
        self, source: TableSource, form: Format, options: ReadOptions, progress: Progress | None, *, fits: bool
    ) -> None:
        self._source = source
        self._form = form
        self._options = options
        self._progress = progress
        self._fits = fits
        self._manners: dict[str, Manner] = {}
        self._partitions: dict[int, Partition] = {}

    @property
    def trials(self) -> int:
        return self._trials.size

    @property
    def _year_choice(self) -> YearChoice:
        """For a rating, which must leave out the same years."""
        return self._form.year_choice(self._options.trial_range)

    def __len__(self) -> int:
        return self._surveyed[1].rows

    def __repr__(self) -> str:
        return f"<StreamedLosses: {self._source.name}>"

    def batches(self, needs: Needs) -> Batches:
        """For the engines."""
        survey, columns = self._survey, self._columns(needs)
        check_currency(survey.numbering.currencies, needs.currency)
        dialect = survey.dialect._replace(manners=self._manners_of(columns, needs))
        check = ContractColumns(self._source, self._form, self._options, survey.numbering.currencies, self._written)
        orders, spelling = date_orders(columns, needs.date_columns, survey.leading, dialect.dates)
        notes = list(dict.fromkeys([*survey.notes, *spelling, *check(needs), *self._row_doubts(needs)]))
        notes += self._lost(needs)
        empty = Cells(self._source.head.select(columns)[:0], survey.origin)
        partition = self._partition(years_in(needs.period))
        parts = [
            _Part(
                start=start,
                end=end,
                shares=shares,
                empty=empty,
                form=self._form,
                dialect=dialect,
                trials=self._trials,
                repeats=self._options.repeats,
                inception=inception(needs.period),
                hours=needs.hours,
                date_orders=orders,
            )
            for (start, end), shares in zip(pairwise(partition.cuts), partition.shares(columns), strict=True)
        ]
        notes.append(self._note(partition))
        return Batches("table", self._trials, parts, notes, is_streamed=True, currencies=survey.numbering.currencies)

    def _note(self, partition: Partition) -> Diagnostic:
        parts, how = len(partition.cuts) - 1, ", sorted through temporary files" if partition.spills else ""
        message, hint = f"streamed {plural(len(self), 'row')} in {plural(parts, 'part')}{how}", None
        if parts > 1 and not self._surveyed[1].in_order:
            message += "; output by row goes a run of trials at a time, not in the order of the table"
            hint = "to keep that order, sort the table by trial, or use --no-stream"
        return note("streamed", message, hint)

    @cached_property
    def _surveyed(self) -> tuple[Survey, TrialSpread]:
        source, form = self._source, self._form
        is_held = self._fits and source.has_text(form.roles["loss"])
        held = [cells for cells, _ in prefetched(source.chunks(form.request()))] if is_held else []
        spread = TrialSpread(source.names if self._fits and not is_held else ())
        return Survey(source, form, self._options, held, self._progress, spread), spread

    @property
    def _survey(self) -> Survey:
        return self._surveyed[0]

    def _partition(self, years: int) -> Partition:
        if years not in self._partitions:
            self._partitions[years] = Partition(*self._surveyed, years, fits=self._fits)
        return self._partitions[years]

    @property
    def _trials(self) -> Trials:
        assert self._survey.numbering.trials is not None
        return self._survey.numbering.trials

    def _written(self, key: str) -> Manner:
        return next((manner for name, manner in self._manners.items() if column_key(name) == key), Manner())

    def _lost(self, needs: Needs) -> list[Diagnostic]:
        survey, form = self._survey, self._form
        added = [name for name in self._source.names if column_key(name) in needs.added]
        tables = (table for table, _ in survey.scan([*survey.numbering.deciding(), *added]))
        return lost_amounts(survey.numbering.skipped_rows(tables), form.roles["loss"], needs)

    def _row_doubts(self, needs: Needs) -> list[Diagnostic]:
        survey, form, names = self._survey, self._form, self._source.names
        keys = {key for grain in needs.grains for key in grain.keys}
        if not (judged := [*columns_judged(names, form), *(name for name in names if column_key(name) in keys)]):
            return []
        wanted = {*judged, *survey.numbering.deciding(), *form.named("trial", "event", "date")}
        cells = first_rows(survey.leading([name for name in names if name in wanted]))
        return RowMeaning(cells, survey.dialect, survey.numbering, self._options.repeats)(needs)

    def _columns(self, needs: Needs) -> list[str]:
        names = {column_key(name): name for name in self._source.names}
        # For a column that is missing, the engine's error lists those that there are.
        if needs.columns is None or not needs.columns <= names.keys():
            return list(names.values())
        roles = [name for role, name in self._form.roles.items() if role not in ("weight", "currency")]
        roles += self._form.timing.values() if needs.hours else ()
        return [name for key, name in names.items() if key in needs.columns or name in (*roles, *self._form.select)]

    def _manners_of(self, columns: Sequence[str], needs: Needs) -> dict[str, Manner]:
        settled = (*self._manners, *self._form.amounts, *self._form.named("trial"))
        read = [name for name in columns if needs.columns is None or column_key(name) in needs.columns]
        if names := [name for name in read if name not in settled and _may_differ_by_part(self._source, name)]:
            numbering, dialect = self._survey.numbering, self._survey.dialect
            chunks = self._survey.leading([*names, *numbering.deciding()])
            self._manners |= _manners_in((numbering.kept(Table(x, dialect)) for x in chunks), names, dialect.decimal)
        return dict(self._manners)


def _may_differ_by_part(source: TableSource, name: str) -> bool:
    return bool(source.files) or pa.types.is_string(source.head[name].type)


def _manners_in(tables: Iterable[Table], names: Sequence[str], mark: DecimalMark | None) -> dict[str, Manner]:
    """Reads on until every column has shown a word, since one part may show only numbers where the whole does not."""
    found = dict.fromkeys(names, Manner(mark))
    for cells in (table.cells for table in tables):
        for name, manner in found.items():
            if manner.word is None and not is_numeric(column := cells.table[name]) and not _are_short_integers(column):
                text = Text(name, column, manner, cells.origin)
                if text.first_word is not None:
                    found[name] = manner._replace(word=text.cited(text.first_word))
                    continue
                shown = manner.mark or weigh_marks(text.plain).mark
                text = Text(name, column, Manner(shown or "point"), cells.origin)
                word = text.cited(int(np.argmax(text.numerals.unreadable))) if text.numbers is None else None
                currencies = tuple(
                    {usual_code(each.spelled): each for each in (*text.currencies, *manner.currencies)}.values()
                )
                if word is None and len(currencies) > 1:
                    word = " and ".join(f"{spelled} {where}" for spelled, where in currencies)
                found[name] = Manner(shown, word, currencies, manner.percentage or text.percentage)
        if all(manner.word for manner in found.values()):
            break
    return found


def _are_short_integers(cells: Array) -> bool:
    """Such cells show no word, mark or currency, and that is far quicker to see than their values."""
    return has_only(cells, "0", "9") and (pc.max(pc.binary_length(cells)).as_py() or 0) < 16
