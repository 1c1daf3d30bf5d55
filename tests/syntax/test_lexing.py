import lark
from hypothesis import given
from hypothesis import strategies as st

from helios_dsl.syntax.grammar import lark_parser
from helios_dsl.syntax.tokens import _lexemes

PIECES = [
    "on",
    "onshore",
    "x/s",
    "x/sy",
    "US$",
    "2026-01-01",
    "1,5m",
    ".5",
    "é",
    "<=",
    "!=",
    "1e-3",
    *"1 \n.,;:@=-+*/()%'\"#€“”?",
]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_the_quick_lexer_cuts_text_where_lark_does(text):
    def read(kind, start, end):
        return "WORD" if text[start:end].isidentifier() else kind, start, end

    expected = []
    try:
        for token in lark_parser().lex(text, dont_ignore=True):
            expected.append(read(token.type, token.start_pos, token.end_pos))
    except lark.UnexpectedCharacters as stray:
        expected.append(("STRAY", stray.pos_in_stream, stray.pos_in_stream + 1))
    assert [read(*lexeme) for lexeme in _lexemes(text)][: len(expected)] == expected
