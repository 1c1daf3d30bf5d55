"""Each result's distribution, as a table."""

import os

import numpy as np

from helios_dsl.diagnostics.notes import Note, notes_from
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.summary import SUMMARISED
from helios_dsl.results.writing import table_writer


def write_laws(result: Result, path: str | os.PathLike[str]) -> list[Note]:
    """A row for each amount that a result can be. Returns the new notes, on laws that are simulated or left out."""
    known = result.diagnostics
    with table_writer(path) as write:
        for name, output in parts_of(result).outputs.items():
            if output.role in SUMMARISED:
                amounts, chances = result[name].distribution() or (np.empty(0), np.empty(0))
                write({"result": np.full(len(amounts), name), "amount": amounts, "probability": chances})
    return notes_from(each for each in result.diagnostics if each not in known)
