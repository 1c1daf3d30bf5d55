"""`helios check`."""

import gc
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress

import click

from helios_dsl.analysis.checking import check_compilation
from helios_dsl.analysis.config import NO_CONFIG, Config
from helios_dsl.analysis.lints import LINTS
from helios_dsl.clauses import compile_source
from helios_dsl.cli.common import coloured, format_option
from helios_dsl.cli.paths import STANDARD_INPUT, configured, contract_files, standard_input
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, formats, warning
from helios_dsl.files import decode, read_source, source_from_text
from helios_dsl.version import __version__

# Below this many files for each, starting the processes takes longer than they save.
_FILES_PER_PROCESS = 20
_MOST_PLACES = 5


@click.command("check")
@click.argument("paths", nargs=-1, metavar="PATH...")
@click.option(
    "-e", "--expression", "texts", multiple=True, metavar="TEXT", help="Check this contract text. Repeatable."
)
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@format_option("text", "json", "sarif", "github", help="How to write the findings.")
def command(paths: tuple[str, ...], texts: tuple[str, ...], strict: bool, style: str) -> None:
    """Check contracts: syntax, types, examples, requirements and lints.

    A PATH is a file, a folder, or - for standard input. No loss data is needed.
    The nearest helios.toml gives a file its house rules.
    """
    if not paths and not texts:
        raise click.UsageError("Give a file or a folder to check, or -e TEXT.")
    checked: list[tuple[str, Sequence[Diagnostic]]] = []
    files: list[str] = []
    try:
        files = contract_files(paths)
    except HeliosError:
        # A faulty folder is a finding like any other, and the rest are still checked.
        for path in paths:
            try:
                files += contract_files([path])
            except HeliosError as fault:
                checked.append((path, fault.diagnostics))
    configs, faults = configured(files)
    checked += faults.items()
    checked += zip(configs, _check_files(list(configs), list(configs.values())), strict=True)
    checked += [("<text>", _check("<text>", NO_CONFIG, text)) for text in texts]
    counts = len(configs) + len(texts), len(files) - len(configs) - len(faults)
    click.echo(_written(_distinct(checked), counts, style).encode(errors="backslashreplace").decode())
    for path, found in checked:
        failing = ("error", "warning") if strict or configs.get(path, NO_CONFIG).strict else ("error",)
        if any(each.severity in failing for each in found):
            raise click.exceptions.Exit(1)


def _check_files(files: Sequence[str], configs: Sequence[Config]) -> list[tuple[Diagnostic, ...]]:
    if len(files) >= 2 * _FILES_PER_PROCESS and STANDARD_INPUT not in files:
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

        from helios_dsl.threads import default_threads

        if (processes := min(default_threads(), len(files) // _FILES_PER_PROCESS)) > 1:
            # The first file loads the parser, which forked processes then share.
            first = _check(files[0], configs[0])
            # Where processes cannot be started, one does all the work.
            with (
                suppress(OSError, NotImplementedError, BrokenExecutor),
                ProcessPoolExecutor(processes, initializer=gc.freeze) as pool,
            ):
                return [first, *pool.map(_check, files[1:], configs[1:], chunksize=_FILES_PER_PROCESS // 2)]
    return list(map(_check, files, configs))


def _check(name: str, config: Config, text: str | None = None) -> tuple[Diagnostic, ...]:
    try:
        if text is None and name == STANDARD_INPUT:
            name, text = "<stdin>", decode(standard_input())
        source = read_source(name) if text is None else source_from_text(text, name)
    except HeliosError as fault:
        return fault.diagnostics
    compilation = compile_source(source)
    if not compilation.wording.statements and not compilation.diagnostics:
        return (warning("empty-file", "there is nothing here to check", "write a contract", Span(source, 0, 0)),)
    return check_compilation(compilation, config)


def _distinct(checked: Sequence[tuple[str, Sequence[Diagnostic]]]) -> dict[Diagnostic, str]:
    """Each finding, with the path whose check found it.

    A fault in a file that several others include is told once, however they spell its path, with the first few of them.
    """
    found: dict[object, tuple[Diagnostic, str]] = {}
    for path, diagnostics in checked:
        for each in diagnostics:
            place = each.span and (os.path.normpath(each.span.source.name), each.span.source.text, each.span.start)
            first, first_path = found.setdefault(key := (each.code, each.message, place), (each, path))
            known = {(os.path.abspath(span.source.name), span.start) for span, _ in first.related}
            more = [at for at in each.related if (os.path.abspath(at[0].source.name), at[0].start) not in known]
            if more and len(known) < _MOST_PLACES:
                found[key] = first._replace(related=(*first.related, *more)), first_path
    return dict(found.values())


def _written(paths: Mapping[Diagnostic, str], counts: tuple[int, int], style: str) -> str:
    found = list(paths)
    if style == "json":
        return formats.as_json(found)
    if style == "sarif":
        return formats.as_sarif(paths, __version__, LINTS)
    summary = formats.summary(found, *counts)
    if not found:
        return summary
    if style == "github":
        return f"{formats.as_github(found)}\n{summary}"
    return "\n\n".join([*(coloured(str(each), each.severity) for each in found), summary])
