import csv
from datetime import date
from fractions import Fraction

import pytest

from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import Source
from helios_dsl.oed import export_oed, import_oed
from helios_dsl.reference.engine import Reference
from helios_dsl.reference.year import arranged
from helios_dsl.terms.build import allocated
from helios_dsl.terms.outputs import outputs
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row


class Desk:
    """A folder to convert in, and the reference engine to say what a contract pays."""

    def __init__(self, folder):
        self.folder = folder
        self.pair = str(folder / "ri_info.csv"), str(folder / "ri_scope.csv")

    def imported(self, info, scope=None, *, lossy=False):
        """Rows are dicts. Contracts are numbered in order, and cover everything unless `scope` is given."""
        usual = {"ReinsPeril": "AA1", "ReinsCurrency": "USD", "InuringPriority": 1, "ReinsType": "CXL"}
        info = [{"ReinsNumber": number, **usual, **row} for number, row in enumerate(info, 1)]
        scope = [{"ReinsNumber": 1, **row} for row in scope or [{"ReinsNumber": row["ReinsNumber"]} for row in info]]
        for path, rows in zip(self.pair, (info, scope), strict=True):
            with open(path, "w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list({field: None for row in rows for field in row}))
                writer.writeheader()
                writer.writerows(rows)
        return import_oed(*self.pair, lossy=lossy)

    def exported(self, text, renames=None, *, lossy=False):
        diagnostics = export_oed(self.compiled(text), str(self.folder), renames, lossy=lossy)
        return *map(self.table, self.pair), diagnostics

    def round_trip(self, text):
        self.exported(text)
        return import_oed(*self.pair)[0]

    @staticmethod
    def table(path):
        with open(path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    @staticmethod
    def compiled(text):
        compilation = compile_source(Source("test.helios", text))
        assert not compilation.errors, text
        return compilation

    def paid(self, text, losses, name="ceded"):
        reference, results = self._year(text, losses)
        return reference.total(results[name].annual)

    def net_by_row(self, text, losses):
        reference, results = self._year(text, losses)
        amounts = reference.amounts(allocated(results["net"].term))
        return [amounts[index,] for index in range(len(losses))]

    def _year(self, text, losses):
        treaty = self.compiled(text).treaty
        rows = [_row(loss if isinstance(loss, dict) else {"Loss": loss}) for loss in losses]
        return Reference(arranged(rows, treaty.period)), outputs(treaty)


def _row(loss):
    cells = {column.lower(): Value(str(cell)) for column, cell in loss.items()}
    day = date.fromisoformat(loss["Date"]) if "Date" in loss else None
    return Row(Fraction(loss["Loss"]), cells, loss.get("Event"), day)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
