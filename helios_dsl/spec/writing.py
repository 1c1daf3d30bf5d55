"""A spec as wording, each statement on one line. It parses back to an equal spec."""

import re
from collections.abc import Iterable
from typing import assert_never

from helios_dsl.spec import amounts, chains, clauses, conditions, models, statements, terms
from helios_dsl.spec.base import Name

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# A column of one of these names could be read as a test or a new statement.
_AMBIGUOUS = ("not", "let", "cover", "contract", "programme", "program", "model")


def quoted(text: str) -> str:
    """The string that reads back as this text, with its line breaks as spaces."""
    return '"' + re.sub(r"\r\n?|\n", " ", text).replace("\\", "\\\\").replace('"', '\\"') + '"'


class Writer:
    """Writes each kind of piece. A subclass may write amounts and names its own way."""

    def name(self, name: Name) -> str:
        return name.text

    def list_name(self, name: Name) -> str:
        return name.text

    def figure(self, amount: amounts.Amount) -> str:
        """An amount that stands in a term, a test or a clause."""
        return self._atom(amount) if isinstance(amount, amounts.Arithmetic) else self.amount(amount)

    def amount(self, amount: amounts.Amount) -> str:
        match amount:
            case amounts.NumberLiteral():
                return amount.text
            case amounts.Parameter():
                return amount.name.text
            case amounts.Unlimited():
                return "unlimited"
            case amounts.Bracketed():
                return f"({self.amount(amount.amount)})"
            case amounts.Negative():
                return f"-{self._atom(amount.amount)}"
            case amounts.PartOf():
                return " of ".join(map(self._atom, (*amount.parts, amount.whole)))
            case amounts.Arithmetic():
                text = self._operand(amount.first, amount)
                return text + "".join(f" {x.sign} {self._operand(x.amount, amount)}" for x in amount.operations)
            case amounts.PremiumOf():
                return f"{amount.name.text}.premium"
            case amounts.ExtremeAmount():
                return f"{amount.which} of ({', '.join(map(self.amount, amount.amounts))})"
        assert_never(amount)

    def _atom(self, amount: amounts.Amount) -> str:
        text = self.amount(amount)
        return f"({text})" if isinstance(amount, amounts.Arithmetic | amounts.PartOf) else text

    def _operand(self, operand: amounts.Amount, whole: amounts.Arithmetic) -> str:
        is_loose = isinstance(operand, amounts.Arithmetic) and (whole.is_product or not operand.is_product)
        return self._atom(operand) if is_loose else self.amount(operand)

    def narrowing(self, narrowing: conditions.Narrowing) -> str:
        match narrowing:
            case conditions.Where():
                return f"where {self.condition(narrowing.test)}"
            case conditions.DuringSeason():
                return f"during {_day(narrowing.first)} to {_day(narrowing.last)}"
            case conditions.DuringDates():
                return f"during {narrowing.first} to {narrowing.last}"
        assert_never(narrowing)

    def condition(self, test: conditions.Condition) -> str:
        match test:
            case conditions.MatchTest(values=(value,)):
                return f"{column_text(test.column)} {'!=' if test.negated else '='} {_value(value)}"
            case conditions.MatchTest():
                return f"{column_text(test.column)} {'not ' * test.negated}in ({', '.join(map(_value, test.values))})"
            case conditions.OrderTest():
                return f"{column_text(test.column)} {test.order} {self.figure(test.amount)}"
            case conditions.DateTest():
                return f"{column_text(test.column)} {test.order} {test.day}"
            case conditions.ListTest():
                return f"{column_text(test.column)} {'not ' * test.negated}in {self.list_name(test.name)}"
            case conditions.NotTest():
                return f"not {self._tight(test.test)}"
            case conditions.AllTests():
                return " and ".join(map(self._tight, test.tests))
            case conditions.AnyTest():
                return " or ".join(
                    self.condition(each) if isinstance(each, conditions.AllTests) else self._tight(each)
                    for each in test.tests
                )
        assert_never(test)

    def _tight(self, test: conditions.Condition) -> str:
        text = self.condition(test)
        return f"({text})" if isinstance(test, conditions.AllTests | conditions.AnyTest) else text

    def term(self, term: terms.TermSpec) -> str:
        match term:
            case terms.LayerTerm():
                return _joined(
                    term.basis,
                    self._maybe("{} part of", term.part),
                    self._maybe("{}", term.limit),
                    self._maybe("xs {}", term.attachment),
                    _per(term.per),
                    "for the term" * term.for_the_term,
                )
            case terms.ShareTerm():
                return f"share {self.figure(term.share)}"
            case terms.ColumnShareTerm():
                return f"share column {column_text(term.column)}"
            case terms.ScaleTerm():
                return f"scale {self.figure(term.scale)}"
            case terms.SurplusTerm():
                lines = self._count(term.lines, "line")
                return f"surplus {lines} of {self.figure(term.line)} by {column_text(term.column)}"
            case terms.FranchiseTerm():
                threshold = self.figure(term.threshold)
                return _joined("franchise", "over" * term.over, threshold, self._maybe("pays {}", term.pays))
            case terms.RankedTerm(which="from"):
                return f"from occurrence {self._maybe('{}', term.count) or 1}"
            case terms.RankedTerm():
                return f"{term.which} {self._count(term.count, 'occurrence') if term.count else 'occurrence'}"
            case terms.SlidingPayoutTerm():
                points = (f"{self.figure(point.payout)} at {self.figure(point.index)}" for point in term.points)
                return f"sliding payout {' to '.join(points)}"
        assert_never(term)

    def option(self, option: terms.Option) -> str:
        match option:
            case terms.IndexOption():
                margin = f"{self.figure(option.margin.size)} {option.margin.kind}" if option.margin else ""
                return _joined(margin, "index column", column_text(option.column), self._maybe("base {}", option.base))
            case terms.HoursOption():
                hours = self._count(option.hours, "hour")
                return _joined(hours, "divisible" * option.divisible, self._only_for(option.only_for))
            case terms.TermLimit():
                return f"term limit {self.figure(option.amount)}"
            case terms.RiskWarranty():
                return _joined("at least", self._count(option.count, "risk"), _per(option.per))
            case terms.OccurrenceLimit():
                return _joined("occurrence limit", self.figure(option.amount), self._only_for(option.only_for))
            case terms.AnnualDeductible():
                return f"aad {self.figure(option.amount)}"
            case terms.AnnualLimit():
                return _joined("aal", self.figure(option.amount), self._only_for(option.only_for))
            case terms.ReinstatementOption():
                return _joined(self._tiers(option.tiers), "pro rata as to time" * option.pro_rata_time)
        assert_never(option)

    def _only_for(self, test: conditions.Condition | None) -> str:
        return f"for ({self.condition(test)})" if test else ""

    def _tiers(self, tiers: tuple[terms.ReinstatementTier, ...]) -> str:
        if not tiers:
            return "no reinstatements"
        if len(tiers) > 1:
            prices = (f"{self.figure(tier.count)}@{self._maybe('{}', tier.price) or '0%'}" for tier in tiers)
            return f"reinstatements {', '.join(prices)}"
        count, price = tiers[0].count, tiers[0].price
        if price is None:
            return self._count(count, "free reinstatement")
        return f"{self._count(count, 'reinstatement')} at {self.figure(price)}"

    def origin(self, origin: chains.Origin) -> str:
        match origin:
            case chains.SubjectOrigin():
                return "subject"
            case chains.NamedOrigin():
                return (
                    "deemed " * origin.deemed + self.name(origin.name) + (f".{origin.flow.text}" if origin.flow else "")
                )
            case chains.ColumnOrigin():
                return f"{'event ' * origin.by_event}column {column_text(origin.column)}"
            case chains.Group():
                return f"({self.sum(origin.sum)})"
            case chains.NetOf():
                return f"net of {', '.join(map(self.origin, origin.payers))}"
            case chains.Allocated():
                return f"allocated {self.origin(origin.origin)}"
            case chains.Extreme():
                return f"{origin.which} of ({', '.join(map(self.sum, origin.arguments))})"
        assert_never(origin)

    def link(self, link: chains.Link) -> str:
        head = self.term(link.head) if isinstance(link.head, terms.TermSpec) else self.origin(link.head)
        options = f"with {' and '.join(map(self.option, link.options.options))}" if link.options else ""
        return _joined(head, options, *map(self.narrowing, link.narrowings))

    def sum(self, cover: chains.ChainSum) -> str:
        signed = (
            f"{'-' if each.subtracted else '+'} {' on '.join(map(self.link, each.links))}" for each in cover.chains
        )
        return " ".join(signed).removeprefix("+ ")

    def clause(self, clause: clauses.Clause) -> str:
        match clause:
            case clauses.PremiumClause():
                return _joined(clause.kind, self.figure(clause.amount), clause.basis)
            case clauses.SwingPremium():
                bounds = f"minimum {self.figure(clause.minimum)} maximum {self.figure(clause.maximum)}"
                fixed = self._maybe("{} plus", clause.fixed)
                return _joined("swing premium", fixed, self._of_recovery(clause.rate), bounds, clause.basis)
            case clauses.AdditionalPremium():
                bounds = _joined(self._maybe("above {}", clause.above), self._maybe("maximum {}", clause.maximum))
                return _joined("additional premium", self._of_recovery(clause.rate), bounds)
            case clauses.Expenses():
                return _joined("expenses", clause.column and f"column {column_text(clause.column)}", clause.treatment)
            case clauses.Effective():
                attaching = clause.attaching_by and f"for risks attaching by {column_text(clause.attaching_by)}"
                return _joined(f"effective {clause.first} to {clause.last}", attaching)
            case clauses.Placed():
                return f"placed {self.figure(clause.part)}"
            case clauses.FlatCommission():
                return f"commission {self.figure(clause.rate)}"
            case clauses.SlidingCommission():
                points = (f"{self.figure(x.commission)} at {self.figure(x.loss_ratio)}" for x in clause.points)
                side = clause.corridor and f"{clause.corridor} corridor"
                return _joined("commission sliding", " to ".join(points), side)
            case clauses.ProfitCommission():
                expenses = self._maybe("after {} expenses", clause.expenses)
                brought = self._maybe("deficit brought forward {}", clause.brought_forward)
                carried = "deficit carried forward" * clause.carried_forward
                return _joined("profit commission", self.figure(clause.rate), expenses, brought, carried)
            case clauses.LossCorridor():
                retained = self._maybe("retained {}", clause.retained)
                return _joined("loss corridor", self.figure(clause.low), "to", self.figure(clause.high), retained)
            case clauses.LossRatioCap():
                return f"loss ratio cap {self.figure(clause.ratio)}"
            case clauses.Brokerage():
                also = self._maybe("and {} on reinstatements", clause.on_reinstatements)
                return _joined("brokerage", self.figure(clause.rate), also)
            case clauses.NoClaimsBonus():
                return f"no claims bonus {self.figure(clause.rate)}"
        assert_never(clause)

    def _of_recovery(self, rate: amounts.Amount) -> str:
        return f"{self.figure(amounts.Bracketed(rate) if isinstance(rate, amounts.PartOf) else rate)} of recovery"

    def model(self, model: models.ModelSpec) -> str:
        return " + ".join(map(self._source, model.sources))

    def _source(self, source: models.SourceSpec) -> str:
        if isinstance(source.of, models.ModelSpec):
            sizes = f"of ({self.model(source.of)})"
        else:
            sizes = f"of {self._argument(source.of)}" if source.of else ""
        attributes = f"with {_attributes(source.attributes)}" if source.attributes else ""
        return _joined(
            self._argument(source.call), sizes, self._season(source.season) if source.season else None, attributes
        )

    def _season(self, season: conditions.DuringSeason | models.MonthlySeason) -> str:
        if isinstance(season, conditions.DuringSeason):
            return f"season {_day(season.first)} to {_day(season.last)}"
        return f"season ({', '.join(f'{_MONTHS[x.month - 1]}: {self.amount(x.share)}' for x in season.months)})"

    def _argument(self, argument: models.Argument | amounts.ColumnFigure) -> str:
        match argument:
            case amounts.ColumnFigure():
                return f"column {column_text(argument.column)}"
            case models.CallSpec():
                return f"{argument.name.text}({', '.join(map(self._argument, argument.arguments))})"
            case models.NamedArgument():
                return f"{argument.name.text} = {self._argument(argument.value)}"
            case models.PairArgument():
                return f"{self._argument(argument.key)}: {self._argument(argument.value)}"
            case models.QuotedText():
                return quoted(argument.text)
        return self.amount(argument)

    def statement(self, statement: statements.Statement) -> str:
        match statement:
            case statements.CurrencyStatement():
                return f"currency {statement.code.text}"
            case statements.RateStatement():
                return f"exchange rate {statement.code.text} = {statement.price.text}"
            case statements.PeriodStatement():
                return f"period {statement.first} to {statement.last}"
            case statements.IncludeStatement():
                return f"include {quoted(statement.path)}"
            case statements.LetStatement(value=value):
                if isinstance(value, amounts.ValueList):
                    return f"let {statement.name.text} = [{', '.join(map(_value, value.values))}]"
                return f"let {statement.name.text} = {self.amount(value)}"
            case statements.CoverStatement():
                return f"cover {statement.name.text} = {self.sum(statement.cover)}"
            case statements.ContractStatement(name=name, title=title):
                heading = _joined("contract", name.text, "" if title is None else quoted(title), "=") if name else ""
                return _joined(heading, self.sum(statement.cover), *map(self.clause, statement.clauses))
            case statements.ProgrammeStatement():
                return f"programme {statement.name.text} = {', '.join(map(self.name, statement.contracts))}"
            case statements.ModelStatement():
                return f"model {statement.name.text} = {self.model(statement.model)}"
            case statements.ExampleStatement():
                expected = (f"expect {self._expectation(each)}" for each in statement.expectations)
                losses = ", ".join(map(self._loss, statement.losses))
                return _joined("example", quoted(statement.title), "losses", losses, *expected)
            case statements.RequireStatement():
                where = f"where {self.condition(statement.where)}" if statement.where else None
                return _joined("require", self._expectation(statement.expectation), where)
        assert_never(statement)

    def _loss(self, loss: statements.TypedLoss) -> str:
        return self.figure(loss.amount) + (f" ({_attributes(loss.attributes)})" if loss.attributes else "")

    def _expectation(self, expected: statements.Expectation) -> str:
        return _joined(".".join(expected.path), expected.order, "about" * expected.about, self.figure(expected.amount))

    def _maybe(self, form: str, amount: amounts.Amount | amounts.ColumnFigure | None) -> str:
        if isinstance(amount, amounts.ColumnFigure):
            return form.format(f"column {column_text(amount.column)}")
        return "" if amount is None else form.format(self.figure(amount))

    def _count(self, count: amounts.Amount, noun: str) -> str:
        text = self.figure(count)
        return f"{text} {noun}{'s' * (text != '1')}"


def _joined(*words: str | None) -> str:
    return " ".join(filter(None, words))


def is_word(text: str) -> bool:
    """Whether a column or a value needs no quotes."""
    return text.isidentifier() and bool(re.fullmatch(r"\w+", text)) and text.lower() not in _AMBIGUOUS


def column_text(name: str) -> str:
    return name if is_word(name) else quoted(name)


def _per(per: terms.Per | None) -> str:
    return f"per {', '.join(map(column_text, per.columns))}" if per else ""


def _value(value: amounts.ValueLiteral) -> str:
    return quoted(value.text) if value.kind == "string" else value.text


def _attributes(attributes: Iterable[amounts.Attribute]) -> str:
    return ", ".join(f"{column_text(each.column)} = {_value(each.value)}" for each in attributes)


def _day(day: conditions.DayOfYear) -> str:
    return f"{_MONTHS[day.month - 1]} {day.day}"
