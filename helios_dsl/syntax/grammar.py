"""The Lark parser, built once and then kept on disk, since building it takes a quarter of a second."""

import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark

OPTIONS: dict[str, Any] = {
    "parser": "lalr",
    "lexer": "basic",
    "start": ["start", "expression", "let_value", "sources", "scenario", "any_of"],
    "keep_all_tokens": True,
    "maybe_placeholders": False,
}
NEW_STATEMENT = lark.Token("NEW_STATEMENT", "")
_PACKAGE = Path(__file__).parent.parent


def grammar_text() -> str:
    """The grammar, from the installed package or from beside it in a checkout."""
    installed = _PACKAGE / "grammar" / "helios.lark"
    return (installed if installed.exists() else _PACKAGE.parent / "grammar" / "helios.lark").read_text("utf-8")


@cache
def lark_parser() -> lark.Lark:
    text = grammar_text()
    return lark.Lark(text, cache=_cache_file(text), **OPTIONS)


def _cache_file(text: str) -> str | bool:
    """A path in the user's cache folder, or False. Lark builds again if the file is stale, damaged or unwritable."""
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "helios")
        if folder.is_absolute():
            folder.mkdir(0o700, parents=True, exist_ok=True)
            # The file is a pickle, which is code, so no one else may be able to write it.
            if os.name == "nt" or (folder.stat().st_uid == os.getuid() and not folder.stat().st_mode & 0o022):
                return str(folder / f"parser-{zlib.crc32(f'{text}{lark.__version__}{sys.version}'.encode()):08x}.lark")
    return False
