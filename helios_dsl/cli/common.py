"""What several commands share: the contract that they take, and how they speak to the user."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from helios_dsl.clauses import Compilation
from helios_dsl.clauses.binding import without_errors
from helios_dsl.clauses.includes import read_wording
from helios_dsl.diagnostics import Diagnostic, printable
from helios_dsl.diagnostics.notes import Note
from helios_dsl.files import read_source, source_from_text

Command = TypeVar("Command", bound=Callable[..., Any])

_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}
# Keys of click's `meta`.
_STRICT, _WARNED = "helios.strict", "helios.warned"


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def pairs(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> list[tuple[str, str]]:
    """The callback of an option such as `--select NAME=VALUE`. A value may be blank."""
    found = [text.partition("=") for text in given]
    for text, (name, equals, _) in zip(given, found, strict=True):
        if not equals or not name.strip():
            raise click.BadParameter(f"{text!r} is not of the form {parameter.metavar}")
    return [(name.strip(), value.strip()) for name, _, value in found]


def named_values(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, value in pairs(context, parameter, given):
        if not value or values.setdefault(name, value) != value:
            raise click.BadParameter(f"{name} is given {'twice' if value else 'no value'}")
    return values


def pairs_option(*names: str, metavar: str, help: str, read: Callable[..., object] = pairs) -> Callable[[Any], Any]:
    return click.option(*names, metavar=metavar, multiple=True, callback=read, help=f"{help} Repeatable.")


def single_option(*names: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """For an input, where keeping only the last of several would lose the others without a word."""

    def only(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> str | None:
        if len(given) > 1:
            raise click.BadParameter("it is given more than once; give one")
        return given[0] if given else None

    return click.option(*names, metavar=metavar, help=help, multiple=True, callback=only)


def choice_option(name: str, choices: str, help: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(name, type=click.Choice(choices.split()), help=help, **more)


def format_option(*styles: str, help: str | None = None) -> Callable[[Any], Any]:
    """The first style is the default."""
    return click.option("--format", "style", type=click.Choice(styles), default=styles[0], show_default=True, help=help)


def read_option(name: str, metavar: str, read: Callable[[str], object], help: str, **more: Any) -> Callable[[Any], Any]:
    """An option whose text, if it is given, is read by this function."""
    more["callback"] = lambda context, parameter, text: None if text is None else read(text)
    return click.option(name, metavar=metavar, help=help, **more)


contract_options = stacked(
    click.argument("contract", required=False, metavar="[CONTRACT]"),
    single_option("-e", "--expression", "text", metavar="TEXT", help="The contract itself, in place of a file."),
    pairs_option("--set", "settings", metavar="NAME=AMOUNT", help="A new value for a `let`.", read=named_values),
)


def compilation_from(options: dict[str, Any], *, required: bool = True) -> Compilation:
    """Takes the flags of `contract_options` out of a command's arguments. Raises the contract's errors."""
    path, text = options.pop("contract"), options.pop("text")
    if (path is not None and text is not None) or (required and path is None and text is None):
        raise click.UsageError("give a contract file, or its text after -e, but not both")
    source = source_from_text(text or "", "<text>") if path is None else read_source(path)
    return without_errors(Compilation(read_wording(source), options.pop("settings")))


strict_option = click.option(
    "--strict",
    is_flag=True,
    expose_value=False,
    callback=lambda context, parameter, is_given: context.meta.update({_STRICT: is_given}),
    help="Exit with status 1 if there is a warning.",
)


def fail_if_strict(context: click.Context) -> None:
    """For a command that has otherwise ended well."""
    if context.meta.get(_STRICT) and context.meta.get(_WARNED):
        click.echo("failed: with --strict, a warning is a fault", err=True)
        context.exit(1)


def _show(text: str, severity: str) -> None:
    if severity == "warning" and (context := click.get_current_context(silent=True)):
        context.meta[_WARNED] = True
    click.echo(text, err=True)


def coloured(text: str, severity: str) -> str:
    """With its first line in the severity's colour, which `click.echo` takes out again for a pipe."""
    head, *rest = text.partition("\n")
    return text if os.environ.get("NO_COLOR") else "".join([click.style(head, _COLOURS[severity], bold=True), *rest])


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        _show(coloured(str(diagnostic), diagnostic.severity), diagnostic.severity)


def show_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        text = printable(f"{note.severity}: {note.text}")
        _show(coloured(text, "warning") if note.severity == "warning" else text, note.severity)


def show_json(document: object) -> None:
    """A `Note` in it is written as its text."""
    click.echo(json.dumps(document, indent=2, allow_nan=False, default=Note.__str__))


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[], None]]:
    """On a terminal only."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("trials", total=total)
        yield lambda: progress.advance(task)


def refuse_overwriting(out: str, *inputs: str | None) -> None:
    """No command writes over a file that it reads."""
    for path in inputs:
        if path and os.path.exists(path) and os.path.exists(out) and os.path.samefile(path, out):
            raise click.UsageError(f"{out} is an input of this run, and would be lost; choose another name")
