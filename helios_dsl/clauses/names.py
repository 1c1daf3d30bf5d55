"""Which statement defines each name, and an order in which each comes after those it uses."""

from collections.abc import Iterable, Iterator, Mapping

from helios_dsl import spec
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, error
from helios_dsl.syntax.vocabulary import REFUSED_NAMES, RESERVED, RESULT_NAMES

_Use = spec.Parameter | spec.PremiumOf | spec.ListTest | spec.NamedOrigin


def definitions_in(statements: Iterable[spec.Statement], problems: list[Diagnostic]) -> dict[str, spec.Definition]:
    found: dict[str, spec.Definition] = {}
    for statement in statements:
        if isinstance(statement, spec.Definition) and (name := statement.name):
            try:
                _check_name(name, spec.keyword_of(statement), found)
            except HeliosError as fault:
                problems += fault.diagnostics
            found.setdefault(name.text, statement)
    return found


def where_defined(definition: spec.Definition) -> Span:
    return (definition.name or definition).span


def _check_name(name: spec.Name, kind: str, earlier: Mapping[str, spec.Definition]) -> None:
    word = name.text.lower()
    refused = word in RESERVED if kind in ("let", "model") else word in RESULT_NAMES or word in REFUSED_NAMES
    if refused:
        role = "the name of a result" if word in RESULT_NAMES else "a keyword"
        message = f"`{name.text}` is {role}, so it cannot name a `{kind}`"
        raise error("reserved-name", message, f"choose another, such as `{name.text}_1`", name.span)
    if not name.text.isidentifier():
        raise error("bad-name", f"`{name.text}` is not a name", "use letters, digits and `_`", name.span)
    if name.text in earlier:
        first = [(where_defined(earlier[name.text]), "first defined here")]
        raise error("defined-twice", f"`{name.text}` is defined twice", "rename or remove one", name.span, first)


def refuse_misplaced_bare_covers(statements: Iterable[spec.Statement]) -> Iterator[Diagnostic]:
    """An error for each bare cover beside another, which is most often a chain that has lost an `on`."""
    covers = [
        x for x in statements if isinstance(x, spec.ContractStatement | spec.CoverStatement | spec.ProgrammeStatement)
    ]
    for statement in covers if any(each.name for each in covers) else covers[1:]:
        if statement.name is None:
            yield from error(
                "bare-cover",
                f"`{words_of(statement.span)}` belongs to no contract",
                "if it continues the chain before it, add `on`; otherwise name each one, as `contract name = ...`",
                statement.span,
            ).diagnostics


def in_order_of_use(
    definitions: Mapping[str, spec.Definition], new_values: Mapping[str, spec.Spec], problems: list[Diagnostic]
) -> list[str]:
    """The names, each after those that it uses. A cycle is reported once, and broken where it closes."""

    def uses(name: str) -> Iterator[spec.Name]:
        yield from _uses(definitions[name], definitions)
        if name in new_values:
            yield from (use for use in _uses(new_values[name], definitions) if use.text != name)

    order: dict[str, None] = {}
    for root in definitions:
        path = {} if root in order else {root: uses(root)}
        while path:
            name = next(reversed(path))
            use = next(path[name], None)
            if use is None:
                del path[name]
                order[name] = None
            elif use.text in path:
                cycle = " -> ".join([*list(path)[list(path).index(use.text) :], use.text])
                hint = "one of them must come first, and not read the others"
                problems += error("cycle", f"these names form a cycle: {cycle}", hint, use.span).diagnostics
            elif use.text not in order:
                path[use.text] = uses(use.text)
    return list(order)


def _uses(piece: spec.Spec, definitions: Mapping[str, spec.Definition]) -> Iterator[spec.Name]:
    first_uses: dict[str, spec.Name] = {}
    for each in spec.descendants(piece):
        if isinstance(each, _Use) and each.name.text in definitions:
            first_uses.setdefault(each.name.text, each.name)
    return iter(first_uses.values())
