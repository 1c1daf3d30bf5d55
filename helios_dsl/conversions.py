"""The public functions that turn wording into its canonical layout, and a program into OED files and back."""

import os
from collections.abc import Mapping

from helios_dsl.clauses import Compilation
from helios_dsl.clauses.includes import read_wording
from helios_dsl.diagnostics import Diagnostic, Source, error
from helios_dsl.program import Files, Program, checked_path, compilation_of, reader_of, source_of


def format(text: str, *, files: Files | None = None) -> str:
    """The text as `helios fmt` lays it out. It raises the text's errors."""
    from helios_dsl.analysis.canonical import formatted

    return formatted(source_of(text), reader_of(files))


def import_oed(info: str | os.PathLike[str], scope: str | os.PathLike[str], *, lossy: bool = False) -> Program:
    """OED's reinsurance files as a program. Its `check()` and its runs say what was assumed or left out."""
    from helios_dsl import oed

    text, diagnostics = oed.import_oed(checked_path(info), checked_path(scope), lossy=lossy)
    wording = read_wording(Source("<imported>", text))
    return Program(Compilation(wording._replace(diagnostics=(*wording.diagnostics, *diagnostics))))


def export_oed(
    program: Program, folder: str | os.PathLike[str], *, rename: Mapping[str, str] | None = None, lossy: bool = False
) -> list[Diagnostic]:
    """Writes ri_info.csv and ri_scope.csv in the folder. Returns what was assumed or left out."""
    from helios_dsl import oed

    names = {} if rename is None else rename
    if not isinstance(names, Mapping) or not all(isinstance(each, str) for pair in names.items() for each in pair):
        raise error("bad-option", f"rename is {rename!r}", "give a dict of strings, such as {'line': 'LOB'}")
    return list(oed.export_oed(compilation_of(program), checked_path(folder), names, lossy=lossy))
