"""The parse tree as a spec. No other module reads a phrase for its meaning."""

from collections.abc import Callable
from typing import Literal, cast

from helios_dsl import spec
from helios_dsl.diagnostics import HeliosError, Source, error
from helios_dsl.syntax.literals import read_date, read_month, read_month_day, read_number, read_text
from helios_dsl.syntax.parser import parse, parse_fragment
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.syntax.vocabulary import DEFINITIONS

_ORDERS: dict[str, spec.Order] = {"=": "=", "<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}
_SIGNS: dict[str, spec.Sign] = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIVIDE": "/"}
_PREMIUMS: dict[str, spec.PremiumKind] = {
    "premium": "premium",
    "minimum_premium": "minimum premium",
    "deposit_premium": "deposit premium",
    "minimum_and_deposit": "minimum and deposit premium",
}
# The clauses that hold nothing but amounts, in the order of their fields.
_PLAIN_CLAUSES: dict[str, Callable[..., spec.Clause]] = {
    "placed": spec.Placed,
    "commission": spec.FlatCommission,
    "loss_corridor": spec.LossCorridor,
    "loss_ratio_cap": spec.LossRatioCap,
    "brokerage": spec.Brokerage,
    "no_claims_bonus": spec.NoClaimsBonus,
}


def read_file(source: Source) -> spec.FileSpec:
    """A file of wording as a spec. A fault in the text raises nothing, and is in the `diagnostics`."""
    document = parse(source)
    statements, diagnostics, broken = [], list(document.diagnostics), set(document.broken)
    for phrase in document.statements:
        try:
            statements.append(_statement(phrase))
        except HeliosError as fault:
            diagnostics += fault.diagnostics
            if phrase.kind.upper() in DEFINITIONS:
                broken.add(phrase.words[0].text)
    comments = tuple(comment.span for comment in document.comments)
    return spec.FileSpec(source, tuple(statements), comments, tuple(diagnostics), frozenset(broken))


def read_amount(source: Source) -> spec.Amount:
    return _amount(parse_fragment(source, "expression"))


def read_condition(source: Source) -> spec.Condition:
    return _condition(parse_fragment(source, "any_of"))


def read_let_value(source: Source) -> spec.Amount | spec.ValueList:
    return _let_value(parse_fragment(source, "let_value"))


def read_model(source: Source) -> spec.ModelSpec:
    return _model(parse_fragment(source, "sources"))


def read_losses(source: Source) -> tuple[spec.TypedLoss, ...]:
    return _losses(parse_fragment(source, "scenario"))


def _unknown(phrase: Phrase) -> AssertionError:
    return AssertionError(f"the grammar's rule `{phrase.kind}` has no spec")


def _name(token: Token) -> spec.Name:
    return spec.Name(token.text, span=token.span)


def _statement(phrase: Phrase) -> spec.Statement:
    span, words, parts = phrase.span, phrase.words, phrase.phrases
    match phrase.kind:
        case "currency":
            return spec.CurrencyStatement(_name(words[0]), span=span)
        case "exchange_rate":
            return spec.RateStatement(_name(words[0]), spec.NumberLiteral(words[1].text, span=words[1].span), span=span)
        case "period":
            return spec.PeriodStatement(read_date(words[0]), read_date(words[1]), span=span)
        case "include":
            return spec.IncludeStatement(read_text(words[0]), span=span)
        case "let":
            return spec.LetStatement(_name(words[0]), _let_value(parts[0]), span=span)
        case "cover":
            return spec.CoverStatement(_name(words[0]), _sum(parts[0]), span=span)
        case "contract" | "bare":
            name, title = _name(words[0]) if words else None, read_text(words[1]) if words[1:] else None
            return spec.ContractStatement(name, _sum(parts[0]), tuple(map(_clause, parts[1:])), title, span=span)
        case "programme":
            return spec.ProgrammeStatement(_name(words[0]), tuple(map(_name, words[1:])), span=span)
        case "model":
            return spec.ModelStatement(_name(words[0]), _model(parts[0]), span=span)
        case "example":
            expected = tuple(_expectation(each) for each in parts if each.kind == "expect")
            return spec.ExampleStatement(read_text(words[0]), _losses(phrase), expected, span=span)
        case "require":
            where = phrase.find("where")
            test = _condition(where.phrases[0]) if where else None
            return spec.RequireStatement(_expectation(phrase), test, span=span)
    raise _unknown(phrase)


def _let_value(phrase: Phrase) -> spec.Amount | spec.ValueList:
    if phrase.kind == "value_list":
        return spec.ValueList(tuple(map(_value, phrase.phrases)), span=phrase.span)
    return _amount(phrase)


def _losses(phrase: Phrase) -> tuple[spec.TypedLoss, ...]:
    losses = (each for each in phrase.phrases if each.kind == "loss")
    return tuple(spec.TypedLoss(_amount(loss.phrases[0]), _attributes(loss), span=loss.span) for loss in losses)


def _expectation(phrase: Phrase) -> spec.Expectation:
    path, amount, *_ = phrase.phrases
    words = ("*",) * path.has("TIMES") + tuple(word.text for word in path.words)
    return spec.Expectation(words, _order(phrase), _amount(amount), phrase.has("ABOUT"), span=phrase.span)


def _order(phrase: Phrase) -> spec.Order:
    return next(_ORDERS[item.span.text] for item in phrase.items if item.kind in ("ORDER", "EQUAL"))


def _amount(phrase: Phrase) -> spec.Amount:
    span, first = phrase.span, phrase.items[0]
    match phrase.kind:
        case "number":
            return spec.NumberLiteral(cast(Token, first).text, span=span)
        case "name":
            return spec.Parameter(_name(cast(Token, first)), span=span)
        case "unlimited":
            return spec.Unlimited(span=span)
        case "premium_of":
            return spec.PremiumOf(_name(phrase.words[0]), span=span)
    operands = _amounts(phrase)
    match phrase.kind:
        case "extreme_amount":
            return spec.ExtremeAmount("lesser" if phrase.has("LESSER") else "greater", operands, span=span)
        case "bracketed":
            return spec.Bracketed(operands[0], span=span)
        case "negative":
            return spec.Negative(operands[0], span=span)
        case "part_of_amount":
            return spec.PartOf(operands[:-1], operands[-1], span=span)
        case "expression" | "product":
            signed = zip(phrase.items[1::2], operands[1:], strict=True)
            operations = tuple(spec.Operation(_SIGNS[sign.kind], each, span=each.span) for sign, each in signed)
            return spec.Arithmetic(operands[0], operations, span=span)
    raise _unknown(phrase)


def _amounts(phrase: Phrase) -> tuple[spec.Amount, ...]:
    return tuple(map(_amount, phrase.phrases))


def _held(phrase: Phrase, kind: str) -> spec.Amount | None:
    """The amount in the phrase of that kind, if there is one."""
    holder = phrase.find(kind)
    return _amount(holder.phrases[0]) if holder else None


def _figure(phrase: Phrase) -> spec.Amount | spec.ColumnFigure:
    return spec.ColumnFigure(_column(phrase), span=phrase.span) if phrase.kind == "column_figure" else _amount(phrase)


def _optional(phrase: Phrase, place: int) -> spec.Amount | None:
    parts = phrase.phrases
    return _amount(parts[place]) if place < len(parts) else None


def _value(phrase: Phrase) -> spec.ValueLiteral:
    token = phrase.words[0]
    if token.kind == "DATE":
        return spec.ValueLiteral(read_date(token).isoformat(), "date", span=token.span)
    if token.kind == "NUMBER":
        return spec.ValueLiteral("-" * phrase.has("MINUS") + token.text, "number", span=token.span)
    return spec.ValueLiteral(read_text(token), "string" if token.kind == "STRING" else "word", span=token.span)


def _attributes(phrase: Phrase) -> tuple[spec.Attribute, ...]:
    pairs = (each for each in phrase.phrases if each.kind == "attribute")
    return tuple(spec.Attribute(_column(pair), _value(pair.phrases[0]), span=pair.span) for pair in pairs)


def _column(phrase: Phrase) -> str:
    return read_text(phrase.words[0])


def _sum(phrase: Phrase) -> spec.ChainSum:
    signs = [False, *(item.kind == "MINUS" for item in phrase.items[1::2])]
    signed = zip(phrase.phrases, signs, strict=True)
    chains = (spec.Chain(tuple(map(_link, chain.phrases)), sign, span=chain.span) for chain, sign in signed)
    return spec.ChainSum(tuple(chains), span=phrase.span)


def _link(phrase: Phrase) -> spec.Link:
    head, *rest = phrase.phrases
    written = phrase.find("options")
    options = spec.With(tuple(map(_option, written.phrases)), span=written.span) if written else None
    narrowings = tuple(_narrowing(each) for each in rest if each is not written)
    return spec.Link(_term(head) or _origin(head), options, narrowings, span=phrase.span)


def _origin(phrase: Phrase) -> spec.Origin:
    span, parts = phrase.span, phrase.phrases
    match phrase.kind:
        case "subject":
            return spec.SubjectOrigin(span=span)
        case "reference" | "deemed":
            name, *flow = map(_name, (parts[0] if parts else phrase).words)
            return spec.NamedOrigin(name, flow[0] if flow else None, phrase.kind == "deemed", span=span)
        case "column" | "event_column":
            return spec.ColumnOrigin(_column(phrase), phrase.kind == "event_column", span=span)
        case "group":
            return spec.Group(_sum(parts[0]), span=span)
        case "net_of":
            return spec.NetOf(tuple(map(_origin, parts)), span=span)
        case "allocated":
            return spec.Allocated(_origin(parts[0]), span=span)
        case "extreme":
            return spec.Extreme("lesser" if phrase.has("LESSER") else "greater", tuple(map(_sum, parts)), span=span)
    raise _unknown(phrase)


def _term(phrase: Phrase) -> spec.TermSpec | None:
    """The term, or None if the phrase is an origin."""
    span, parts = phrase.span, phrase.phrases
    match phrase.kind:
        case "risk" | "occurrence" | "aggregate" | "running_aggregate":
            holders = map(parts[0].find, ("limit", "attachment"))
            limit, attachment = (_figure(holder.phrases[0]) if holder else None for holder in holders)
            basis = cast(spec.Basis, phrase.kind.replace("_", " "))
            return spec.LayerTerm(
                basis, limit, attachment, _held(parts[0], "part"), _per(phrase), phrase.has("for_term"), span=span
            )
        case "share":
            return spec.ShareTerm(_amount(parts[0]), span=span)
        case "share_column":
            return spec.ColumnShareTerm(_column(phrase), span=span)
        case "scale":
            return spec.ScaleTerm(_amount(parts[0]), span=span)
        case "surplus":
            return spec.SurplusTerm(_amount(parts[0]), _amount(parts[1]), _column(phrase), span=span)
        case "franchise":
            return spec.FranchiseTerm(_amount(parts[0]), phrase.has("OVER"), _optional(phrase, 1), span=span)
        case "first" | "largest" | "from_occurrence":
            which = cast(Literal["first", "largest", "from"], phrase.kind.partition("_")[0])
            return spec.RankedTerm(which, _optional(phrase, 0), span=span)
        case "sliding_payout":
            points = tuple(spec.PayoutPoint(*_amounts(point), span=point.span) for point in parts)
            return spec.SlidingPayoutTerm(points, span=span)
    return None


def _per(phrase: Phrase) -> spec.Per | None:
    per = phrase.find("per")
    return spec.Per(tuple(map(read_text, per.words)), span=per.span) if per else None


def _option(phrase: Phrase) -> spec.Option:
    span, parts = phrase.span, phrase.phrases
    match phrase.kind:
        case "index":
            margin = _margin(parts[0]) if phrase.has("margin") else None
            return spec.IndexOption(_column(phrase), _figure(parts[-1]), margin, span=span)
        case "hours":
            return spec.HoursOption(_amount(parts[0]), phrase.has("DIVISIBLE"), _only_for(phrase), span=span)
        case "term_limit":
            return spec.TermLimit(_amount(parts[0]), span=span)
        case "least_risks":
            return spec.RiskWarranty(_amount(parts[0]), _per(phrase), span=span)
        case "occurrence_limit":
            return spec.OccurrenceLimit(_amount(parts[0]), _only_for(phrase), span=span)
        case "aad":
            return spec.AnnualDeductible(_amount(parts[0]), span=span)
        case "aal":
            return spec.AnnualLimit(_amount(parts[0]), _only_for(phrase), span=span)
        case "reinstatements":
            pro_rata = phrase.find("pro_rata")
            tiers = tuple(_tier(each) for each in parts if each is not pro_rata)
            return spec.ReinstatementOption(tiers, pro_rata is not None and pro_rata.has("TIME"), span=span)
    raise _unknown(phrase)


def _margin(phrase: Phrase) -> spec.IndexMargin:
    kind: Literal["franchise", "excess"] = "franchise" if phrase.has("FRANCHISE") else "excess"
    return spec.IndexMargin(kind, _amount(phrase.phrases[0]), span=phrase.span)


def _only_for(option: Phrase) -> spec.Condition | None:
    written = option.find("only_for")
    return _condition(written.phrases[0]) if written else None


def _tier(phrase: Phrase) -> spec.ReinstatementTier:
    count, price = _amount(phrase.phrases[0]), _optional(phrase, 1)
    if phrase.has("FREE") and price:
        hint = "drop `free` or the price"
        raise error("unpriced-reinstatement", "a free reinstatement has no price", hint, phrase.span)
    if not phrase.has("FREE") and not price:
        hint = f"write `{count.span.text} free reinstatements`, or `{count.span.text} reinstatements at 100%`"
        raise error("unpriced-reinstatement", "these reinstatements have neither a price nor `free`", hint, phrase.span)
    return spec.ReinstatementTier(count, price, span=phrase.span)


def _narrowing(phrase: Phrase) -> spec.Narrowing:
    if phrase.kind == "where":
        return spec.Where(_condition(phrase.phrases[0]), span=phrase.span)
    first, last = phrase.phrases
    if first.has("DATE") != last.has("DATE"):
        hint = "write `Jun 1 to Nov 30`, or `2026-06-01 to 2026-11-30`"
        raise error("bad-date", "one end has a year and the other has none", hint, phrase.span)
    if first.has("DATE"):
        return spec.DuringDates(read_date(first.words[0]), read_date(last.words[0]), span=phrase.span)
    return spec.DuringSeason(_day(first), _day(last), span=phrase.span)


def _day(phrase: Phrase) -> spec.DayOfYear:
    month, day = divmod(read_month_day(*sorted(phrase.words, key=lambda word: word.kind != "WORD")), 100)
    return spec.DayOfYear(month, day, span=phrase.span)


def _condition(phrase: Phrase) -> spec.Condition:
    span, parts = phrase.span, phrase.phrases
    match phrase.kind:
        case "bracketed_test":
            return _condition(parts[0])
        case "negation":
            return spec.NotTest(_condition(parts[0]), span=span)
        case "all_of":
            return spec.AllTests(tuple(map(_condition, parts)), span=span)
        case "any_of":
            return spec.AnyTest(tuple(map(_condition, parts)), span=span)
        case "comparison":
            return spec.OrderTest(_column(phrase), _order(phrase), _amount(parts[0]), span=span)
        case "date_comparison":
            return spec.DateTest(_column(phrase), _order(phrase), read_date(phrase.words[1]), span=span)
        case "in_list":
            return spec.ListTest(_column(phrase), _name(phrase.words[1]), phrase.has("NOT"), span=span)
        case "one_of" | "none_of":
            return spec.MatchTest(_column(phrase), tuple(map(_value, parts)), phrase.kind == "none_of", span=span)
    raise _unknown(phrase)


def _clause(phrase: Phrase) -> spec.Clause:
    span, parts = phrase.span, phrase.phrases
    match phrase.kind:
        case "sliding_commission":
            points = tuple(spec.SlidePoint(*_amounts(point), span=point.span) for point in parts)
            side: Literal["before", "after"] = "before" if phrase.has("BEFORE") else "after"
            return spec.SlidingCommission(points, side if phrase.has("CORRIDOR") else None, span=span)
        case "swing":
            fixed = _held(phrase, "fixed_part")
            rate, minimum, maximum = parts[bool(fixed) :][:3]
            figures = _amount(rate.phrases[0]), _amount(minimum), _amount(maximum)
            return spec.SwingPremium(*figures, fixed, _part_basis(phrase), span=span)
        case "additional_premium":
            bounds = _held(phrase, "above"), _held(phrase, "maximum")
            return spec.AdditionalPremium(_amount(parts[0].phrases[0]), *bounds, span=span)
        case "expenses" if phrase.words:
            treatment: spec.Treatment = "included" if phrase.has("INCLUDED") else "pro rata in addition"
            return spec.Expenses(treatment, _column(phrase), span=span)
        case "expenses":
            return spec.Expenses("excluded", span=span)
        case "effective":
            start, end = map(read_date, phrase.words)
            return spec.Effective(start, end, _column(parts[0]) if parts else None, span=span)
        case "profit_commission":
            expenses = _amount(parts[1]) if phrase.has("AFTER") else None
            deficit = _held(phrase, "brought_forward"), phrase.has("carried_forward")
            return spec.ProfitCommission(_amount(parts[0]), expenses, *deficit, span=span)
        case kind if kind in _PREMIUMS:
            basis: spec.PremiumBasis | None = "rate on line" if phrase.has("on_line") else _part_basis(phrase)
            return spec.PremiumClause(_amount(parts[0]), _PREMIUMS[kind], basis, span=span)
        case kind if kind in _PLAIN_CLAUSES:
            return _PLAIN_CLAUSES[kind](*_amounts(phrase), span=span)
    raise _unknown(phrase)


def _part_basis(clause: Phrase) -> Literal["for 100%", "for the part"] | None:
    if whole := clause.find("for_whole"):
        number = read_number(whole.words[0])
        if number.value != 1 or not number.is_percent:
            hint = "write one of those"
            raise error("unclear-premium", "a premium is `for 100%` or `for the part`", hint, whole.span)
        return "for 100%"
    return "for the part" if clause.has("for_part") else None


def _model(phrase: Phrase) -> spec.ModelSpec:
    return spec.ModelSpec(tuple(map(_source, phrase.phrases)), span=phrase.span)


def _source(phrase: Phrase) -> spec.SourceSpec:
    first, *second = (_call(each) for each in phrase.phrases if each.kind == "call")
    group, season = phrase.find("source_group"), phrase.find("season")
    of = _model(group.phrases[0]) if group else next(iter(second), None)
    return spec.SourceSpec(first, of, _attributes(phrase), _season(season) if season else None, span=phrase.span)


def _season(phrase: Phrase) -> spec.DuringSeason | spec.MonthlySeason:
    parts = phrase.phrases
    if phrase.has("month_share"):
        months = (spec.MonthShare(read_month(x.words[0]), _amount(x.phrases[0]), span=x.span) for x in parts)
        return spec.MonthlySeason(tuple(months), span=phrase.span)
    if any(day.has("DATE") for day in parts):
        raise error("bad-date", "a season comes every year", "leave the year out: `Jun 1 to Nov 30`", phrase.span)
    return spec.DuringSeason(_day(parts[0]), _day(parts[1]), span=phrase.span)


def _call(phrase: Phrase) -> spec.CallSpec:
    arguments = (_argument(item) for item in phrase.items if isinstance(item, Phrase) or item.kind == "STRING")
    return spec.CallSpec(_name(phrase.words[0]), tuple(arguments), span=phrase.span)


def _argument(item: Phrase | Token) -> spec.Argument:
    if isinstance(item, Token):
        return spec.QuotedText(read_text(item), span=item.span)
    if item.kind == "call":
        return _call(item)
    if item.kind == "named_argument":
        given = _figure(item.phrases[0]) if item.phrases else cast(spec.QuotedText, _argument(item.words[1]))
        return spec.NamedArgument(_name(item.words[0]), given, span=item.span)
    if item.kind == "pair":
        key, value = item.phrases
        return spec.PairArgument(_amount(key), _call(value) if value.kind == "call" else _amount(value), span=item.span)
    return _amount(item)
