from helios_dsl.analysis.checking import check_compilation
from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import Source


def compiled(text):
    compilation = compile_source(Source("test.helios", text))
    assert not compilation.errors, compilation.errors[0]
    return compilation


def last_term(text):
    return list(compiled(text).treaty.contracts.values())[-1].term


def findings(text):
    return check_compilation(compiled(text))


def codes(text):
    return [each.code for each in findings(text)]
