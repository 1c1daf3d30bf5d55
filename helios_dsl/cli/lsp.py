"""`helios lsp`."""

import click

from helios_dsl.extras import require_extra


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False, help="Some editors add this of themselves.")
def command() -> None:
    """Serve an editor over the Language Server Protocol, on standard input and output.

    It gives diagnostics as you type, hover, go to definition, completion and formatting.
    """
    require_extra("lsp", "the language server", "pygls")
    from helios_dsl.lsp.server import language_server

    language_server().start_io()
