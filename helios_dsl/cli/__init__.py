"""The `helios` command. Each subcommand is imported only when it is called, so that `check` starts fast."""

import atexit
import gc
import io
import os
import signal
import sys
from importlib import import_module

import click

from helios_dsl.diagnostics import HeliosError
from helios_dsl.diagnostics.keywords import flag_hints
from helios_dsl.version import __version__

# Each command's module and attribute, and its line in `helios --help`.
_COMMANDS = {
    "run": ("run:command", "Run a contract on a loss table, a loss model or a typed-in year."),
    "explain": ("explain:command", "Say what a contract pays, or show one trial's statement of account."),
    "check": ("check:command", "Check wording: syntax, types, examples and lints."),
    "fmt": ("fmt:command", "Put contract files in the canonical layout."),
    "diff": ("diff:command", "Say whether two contracts pay the same, with a proof or a year of losses."),
    "burn": ("experience:burn_command", "Rate a contract on past claims, trended, developed and on-levelled."),
    "fit": ("experience:fit_command", "Fit a loss model to claims."),
    "simulate": ("simulate:command", "Write simulated losses to a table."),
    "sweep": ("studies:sweep_command", "Run many values of a parameter on the same losses."),
    "optimise": ("studies:optimise_command", "Find the best value of a parameter, such as a retention."),
    "portfolio": ("portfolio:command", "Add up a reinsurer's holdings, and share out the book's tail."),
    "import": ("oed:import_command", "Turn OED reinsurance files into a contract."),
    "export": ("oed:export_command", "Turn a contract into OED reinsurance files."),
    "lsp": ("lsp:command", "Serve an editor over the Language Server Protocol."),
}
_SPELLINGS = {"optimize": "optimise"}
_INTERRUPTED = 130


class _Helios(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = _SPELLINGS.get(cmd_name, cmd_name)
        if name not in _COMMANDS:
            return None
        module, _, attribute = _COMMANDS[name][0].partition(":")
        return getattr(import_module(f"{__name__}.{module}"), attribute)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    @flag_hints()
    def invoke(self, ctx: click.Context) -> None:
        # A report quotes the subcommand's arguments as they were typed.
        ctx.obj = list(ctx.args)
        try:
            super().invoke(ctx)
        except HeliosError as fault:
            from helios_dsl.cli.common import show_diagnostics

            show_diagnostics(fault.diagnostics)
            ctx.exit(2 if all(diagnostic.code == "bad-option" for diagnostic in fault.diagnostics) else 1)
        except MemoryError:
            click.echo("error[out-of-memory]: this run needs more memory than there is", err=True)
            click.echo("  hint: use fewer trials, or read the table in parts with --stream", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(_INTERRUPTED)
        from helios_dsl.cli.common import fail_if_strict

        fail_if_strict(ctx)


@click.group(cls=_Helios, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="helios %(version)s")
def helios() -> None:
    """Helios: a language for reinsurance contracts.

    Exit status: 0 fine, 1 the contract or the data is at fault, 2 a wrong call.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # As an interrupt, a request to end still removes any half-written file.
    for request in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(request) != signal.SIG_IGN:
            signal.signal(request, signal.default_int_handler)
    # Imports, the parser and checks make many objects and few cycles: frequent collections cost a sixth of a check.
    gc.set_threshold(100_000)
    # The last collection, of all that the imports made, would only delay the exit.
    atexit.register(gc.freeze)
    try:
        helios(prog_name="helios")
    except OSError as cause:
        click.echo(f"error[unwritable-file]: {cause}\n  hint: check that the disk has room", err=True)
        # What is still buffered cannot be written either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
