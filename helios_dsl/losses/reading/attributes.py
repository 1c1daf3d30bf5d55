"""How a streamed table's columns of text are read. One part may show only numbers where the whole does not."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.losses.reading.cells import Array, Cells, TableSource, has_only, is_numeric
from helios_dsl.losses.reading.numerals import weigh_marks
from helios_dsl.losses.reading.options import DecimalMark
from helios_dsl.losses.reading.text_column import Manner, Text
from helios_dsl.text.currencies import usual_code


def may_differ_by_part(source: TableSource, name: str) -> bool:
    return bool(source.files) or pa.types.is_string(source.head[name].type)


def manners(chunks: Iterable[Cells], names: Sequence[str], mark: DecimalMark | None) -> dict[str, Manner]:
    """Reads on until every column has shown a word, or to the end."""
    found = dict.fromkeys(names, Manner(mark))
    for cells in chunks:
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
