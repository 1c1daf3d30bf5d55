"""The report page and its charts. Nothing here loads matplotlib or jinja2 until a page is written."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from helios_dsl.extras import require_extra
from helios_dsl.files import write_text

if TYPE_CHECKING:
    from helios_dsl.clauses import Compilation
    from helios_dsl.portfolios.book import Book
    from helios_dsl.results.result import Result


def check_available() -> None:
    """Refuse before a long run, rather than after it."""
    require_extra("report", "--report", "jinja2", "matplotlib")


def write_report(
    path: str | os.PathLike[str],
    compilation: Compilation,
    result: Result,
    summary: Mapping[str, Any],
    *,
    trial: str | None,
    inputs: Mapping[str, str],
    study: Mapping[str, Any] | None = None,
) -> None:
    """`summary` and `study` are the JSON of the run, and of a sweep or optimisation. `inputs` say how to repeat it."""
    check_available()
    from helios_dsl.report.page import page

    write_text(path, page(compilation, result, summary, trial, inputs, study))


def write_book_report(
    path: str | os.PathLike[str], book: Book, summary: Mapping[str, Any], title: str, inputs: Mapping[str, str]
) -> None:
    """`summary` is the book's JSON."""
    check_available()
    from helios_dsl.report.book import book_page

    write_text(path, book_page(book, summary, title, inputs))
