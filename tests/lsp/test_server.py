"""The server as an editor meets it: a real process, spoken to by a real client."""

import asyncio
import itertools
import sys

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

pytestmark = pytest.mark.asyncio(loop_scope="module")

PROGRAMME = """\
let retention = 10M
cover florida = subject where region = FL
contract cat1 "Cat" = occurrence 30M xs retention with 1 free reinstatement on florida
contract stop = aggregate 50M xs 100M on net of cat1
require cat1.max_recovery = 60M
"""
versions = itertools.count(1)


@pytest_lsp.fixture(
    config=ClientServerConfig(server_command=[sys.executable, "-m", "helios_dsl", "lsp", "--stdio"]),
    scope="module",
    loop_scope="module",
)
async def client(lsp_client: LanguageClient):
    await lsp_client.initialize_session(types.InitializeParams(capabilities=client_capabilities("visual-studio-code")))
    yield
    await lsp_client.shutdown_session()


class Buffer:
    def __init__(self, client, path, text):
        self.client, self.uri = client, path if isinstance(path, str) else path.as_uri()
        self.document = types.TextDocumentIdentifier(self.uri)
        item = types.TextDocumentItem(self.uri, "helios", next(versions), text)
        client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def type(self, text):
        self.client.diagnostics.clear()
        document = types.VersionedTextDocumentIdentifier(next(versions), self.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    def close(self):
        self.client.diagnostics.clear()
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document))

    async def problems(self):
        async with asyncio.timeout(30):
            while self.uri not in self.client.diagnostics:
                await asyncio.sleep(0.01)
        return list(self.client.diagnostics[self.uri])

    async def hover(self, line, character):
        position = types.Position(line, character)
        hover = await self.client.text_document_hover_async(types.HoverParams(self.document, position))
        return hover and hover.contents.value

    async def definition(self, line, character):
        params = types.DefinitionParams(self.document, types.Position(line, character))
        location = await self.client.text_document_definition_async(params)
        return location and (location.uri, corners(location.range))

    async def completions(self, line, character):
        params = types.CompletionParams(self.document, types.Position(line, character))
        return {item.label for item in await self.client.text_document_completion_async(params)}

    async def formatting(self):
        params = types.DocumentFormattingParams(self.document, types.FormattingOptions(2, insert_spaces=False))
        return await self.client.text_document_formatting_async(params)


def corners(place):
    return place.start.line, place.start.character, place.end.line, place.end.character


async def test_a_quick_fix_rewrites_a_slips_words_only_where_they_are_certain(client, tmp_path):
    text = 'contract a = risk 4M excluding flood\r\ncontract b "🌀" = quota share 30%\r\n'
    buffer = Buffer(client, tmp_path / "a.helios", text)
    unclear, certain = await buffer.problems()

    async def actions(problem):
        params = types.CodeActionParams(buffer.document, problem.range, types.CodeActionContext([problem]))
        return await client.text_document_code_action_async(params)

    assert not await actions(unclear)
    [action] = await actions(certain)
    [edit] = action.edit.changes[buffer.uri]
    assert (action.title, action.kind) == ('Write `contract b "🌀" = share 30%`', types.CodeActionKind.QuickFix)
    assert (corners(edit.range), edit.new_text) == ((1, 18, 1, 24), "")


async def test_diagnostics_follow_the_typing(client, tmp_path):
    buffer = Buffer(client, tmp_path / "a.helios", "# upside down\noccurrence 50M xs 10M on aggregate 100M xs 200M")
    [error] = await buffer.problems()
    assert (error.code, error.severity) == ("finer-resolution", types.DiagnosticSeverity.Error)
    assert corners(error.range) == (1, 0, 1, 21)
    assert corners(error.related_information[0].location.range) == (1, 25, 1, 47)
    assert "hint: swap them" in error.message
    buffer.type("occurrence 115M xs 755")
    [warning] = await buffer.problems()
    assert (warning.code, warning.severity) == ("lost-suffix", types.DiagnosticSeverity.Warning)
    buffer.close()
    assert await buffer.problems() == []


async def test_a_failed_example_shows_in_an_unsaved_buffer(client):
    buffer = Buffer(client, "untitled:Untitled-1", 'contract a = share 50%\nexample "x" losses 4M expect a = 3M')
    assert [each.code for each in await buffer.problems()] == ["example-failed"]
    assert await buffer.definition(1, 29) == ("untitled:Untitled-1", (0, 9, 0, 10))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
async def test_positions_are_in_utf16_units_and_the_protocols_lines(client, tmp_path, line_end):
    text = line_end.join(["\ufefflet top = 1M # \x0c \u2028", 'contract a "🌀🌀" = risk top xs nothing'])
    buffer = Buffer(client, tmp_path / "with space é.helios", text)
    [error] = await buffer.problems()
    assert corners(error.range) == (1, 32, 1, 39)
    assert await buffer.definition(1, 25) == (buffer.uri, (0, 5, 0, 8))
    assert await buffer.definition(1, 23) is None


async def test_helios_toml_gives_rules_and_exclusions(client, tmp_path):
    (tmp_path / "helios.toml").write_text('rules = "house.helios"\nexclude = ["part.helios"]\n')
    (tmp_path / "house.helios").write_text("require *.placed = 100%\n")
    main = Buffer(client, tmp_path / "main.helios", "\ncontract q = share 5% placed 50%")
    [error] = await main.problems()
    assert (error.code, corners(error.range)) == ("requirement-failed", (1, 9, 1, 10))
    assert error.related_information[0].location.uri == (tmp_path / "house.helios").as_uri()
    assert await Buffer(client, tmp_path / "part.helios", "share unknown").problems() == []
    (tmp_path / "helios.toml").write_text("stric = true\n")
    main.type("share 5%")
    assert [each.code for each in await main.problems()] == ["bad-config"]


async def test_an_include_is_read_from_its_open_buffer(client, tmp_path):
    (tmp_path / "common.helios").write_text('include "deep.helios"\n')
    (tmp_path / "deep.helios").write_text("\nlet retention = 10M\n")
    main = Buffer(client, tmp_path / "main.helios", '\ninclude "common.helios"\noccurrence 30M xs retention')
    assert await main.problems() == []
    assert await main.definition(2, 20) == ((tmp_path / "deep.helios").as_uri(), (1, 4, 1, 13))
    assert await main.definition(1, 12) == ((tmp_path / "common.helios").as_uri(), (0, 0, 0, 0))
    deep = Buffer(client, tmp_path / "deep.helios", "let retention = 12M")
    assert "12M" in await main.hover(2, 20)
    await deep.problems()
    deep.type("let retention = 1,2m")
    [error] = await main.problems()
    assert (error.code, corners(error.range)) == ("bad-amount", (1, 0, 1, 23))
    assert error.related_information[0].location.uri == deep.uri
    deep.close()
    assert await main.problems() == []


async def test_a_fault_is_shown_on_an_include_that_leads_to_it(client, tmp_path):
    (tmp_path / "common.helios").write_text('include "shared.helios"\ninclude "faulty.helios"\n')
    (tmp_path / "shared.helios").write_text("let retention = 10M\n")
    (tmp_path / "faulty.helios").write_text("let top = 1,2m\n")
    text = 'include "common.helios"\ninclude "shared.helios"\noccurrence 30M xs retention'
    [error] = await Buffer(client, tmp_path / "main.helios", text).problems()
    assert (error.code, corners(error.range)) == ("bad-amount", (0, 0, 0, 23))


async def test_hover_gives_the_resolution_and_plain_english(client, tmp_path):
    buffer = Buffer(client, tmp_path / "a.helios", PROGRAMME)
    used = await buffer.hover(3, 50)
    assert used.startswith('**contract cat1 "Cat"**\n\nResolution: occurrence.')
    assert "60M" in used
    assert used == await buffer.hover(4, 9)
    assert "Resolution: risk." in await buffer.hover(1, 8)
    assert "reads amounts by occurrence, and pays by trial" in await buffer.hover(3, 18)
    assert await buffer.hover(2, 42) == "**let retention = 10M**"
    assert await buffer.hover(40, 0) is None


async def test_a_list_is_shown_in_a_hover_and_offered_only_where_a_list_can_stand(client, tmp_path):
    text = "let top = 1M\nlet perils = [wind, hail]\ncontract a = risk top where peril in perils"
    buffer = Buffer(client, tmp_path / "a.helios", text)
    assert await buffer.hover(2, 39) == "**let perils**\n\nA list of values: wind and hail."
    assert await buffer.completions(2, 37) == {"perils"}
    assert {"top", "perils"} & await buffer.completions(2, 18) == {"top"}


async def test_a_users_text_stays_text_in_a_hover(client, tmp_path):
    text = 'contract a "![x](http://h/i) <b>*" = risk 1M where peril = "[a](command:b) `c`"'
    hover = await Buffer(client, tmp_path / "a.helios", text).hover(0, 9)
    assert r"!\[x\](http\://h/i) \<b\>\*" in hover
    assert r"\[a\](command:b) \`c\`" in hover


async def test_a_column_spelled_like_a_name_is_not_that_name(client, tmp_path):
    buffer = Buffer(client, tmp_path / "a.helios", "let top = 1M\nrisk (top) where top = top")
    assert await buffer.definition(1, 9) == (buffer.uri, (0, 4, 0, 7))
    assert await buffer.definition(1, 18) is None


@pytest.mark.parametrize(
    ("typed", "offered", "withheld"),
    [
        ("con", {"contract", "let", "example"}, {"xs", "cat1"}),
        ("contract b = ", {"occurrence", "share", "net", "cat1", "florida"}, {"retention", "premium"}),
        ("contract b = risk 5M x", {"xs", "with", "on", "premium"}, {"cat1"}),
        ("contract b = risk 5M xs ret", {"retention", "unlimited"}, {"cat1", "risk"}),
        ("contract b = risk 5M with 2 ", {"reinstatements", "free"}, {"xs"}),
        ("contract b = occurrence 5M with 72 ", {"hours"}, {"xs"}),
        ("contract b = risk 5M expenses column alae ", {"included", "pro"}, {"excluded"}),
        ("contract b = risk 5M on net of ", {"cat1", "deemed"}, {"retention"}),
        ("contract b = risk 5M where ", {"region", "not"}, {"cat1"}),
        ("programme p = ", {"cat1", "stop"}, {"florida"}),
        ("require cat1.", {"max_recovery", "premium"}, {"commission"}),
        ('example "x" ', {"losses"}, {"loss"}),
        ("model m = poisson(2) of ", {"lognormal", "mixture"}, {"cat1"}),
        ("currency ", {"USD"}, {"cat1"}),
    ],
)
async def test_completion_offers_what_can_come_next(client, tmp_path, typed, offered, withheld):
    labels = await Buffer(client, tmp_path / "a.helios", PROGRAMME + typed).completions(5, len(typed))
    assert offered <= labels
    assert not withheld & labels


@pytest.mark.parametrize("typed", ["# a contract ", 'contract b "the ', "contract b = risk 5"])
async def test_nothing_is_offered_in_a_comment_a_string_or_a_number(client, tmp_path, typed):
    assert await Buffer(client, tmp_path / "a.helios", typed).completions(0, len(typed)) == set()


async def test_formatting_replaces_the_text_and_keeps_its_line_ends(client, tmp_path):
    buffer = Buffer(client, tmp_path / "a.helios", "# note\r\nOccurrence 30m   excess of 10m # 🌀")
    [edit] = await buffer.formatting()
    assert (corners(edit.range), edit.new_text) == ((0, 0, 1, 35), "# note\r\noccurrence 30M xs 10M  # 🌀\r\n")
    buffer.type(edit.new_text)
    assert not await buffer.formatting()
    buffer.type("Occurrence   30m xs")
    assert await buffer.formatting() is None


@pytest.mark.parametrize("uri", [None, "untitled:1"])
async def test_a_soft_hyphen_counts_in_the_editors_columns(client, tmp_path, uri):
    buffer = Buffer(
        client, uri or tmp_path / "a.helios", "let re\xadten\xadtion = 1M\r\nOccur\xadrence 3m xs retention\xad"
    )
    [edit] = await buffer.formatting()
    assert corners(edit.range) == (0, 0, 1, 28)
    assert edit.new_text.endswith("occurrence 3M xs retention\r\n")
    buffer.type("occur\xad\xadrence 3M xs typo")
    assert [corners(each.range) for each in await buffer.problems()] == [(0, 19, 0, 23)]
    buffer.close()


async def test_text_past_the_limit_is_a_diagnostic_and_no_failure(client, tmp_path):
    buffer = Buffer(client, tmp_path / "a.helios", "#" * 2_000_001)
    assert [each.code for each in await buffer.problems()] == ["limit-exceeded"]
    assert await buffer.hover(0, 0) is None
    buffer.close()
