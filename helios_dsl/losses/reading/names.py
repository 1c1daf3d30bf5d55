"""The names that people and vendors give to columns, without case, spaces or punctuation."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from helios_dsl.diagnostics import Diagnostic, HeliosError, did_you_mean, error, listed
from helios_dsl.terms.predicates import column_key


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _labelled(text: str) -> tuple[str, ...]:
    return tuple(word + ending for word in text.split() for ending in ("", "id", "sid", "code", "name"))


TRIAL = _words(
    "trialid trialno trialnumber year yearid yearno period periodid periodno simulation simulationid sim simid "
    "simyear simulationyear iteration lossyear accidentyear"
)
CONTRACT_YEAR = _words("contractyear treatyyear underwritingyear uwyear policyyear yearofaccount yoa uwy")
EVENT = _words("eventid eventno eventnumber eventcode occurrence occurrenceid")
DATE = _words("lossdate dateofloss eventdate occurrencedate accidentdate claimdate datetime timestamp")
SEQUENCE = _words("day dayofyear seq")
PERSPECTIVES = _words("grounduploss grossloss netloss retainedloss precatnetloss postcatnetloss netofprecatloss")
LOSS = (
    *_words("losses amount lossamount claimamount claimsize severity incurred paid totalloss eventloss"),
    *PERSPECTIVES,
)
WEIGHT = _words("weight weights weighting periodweight trialweight probability prob")
RATE = _words("rate eventrate annualrate frequency freq annualfrequency lambda")
MEAN = _words("loss perspvalue meanloss mean expectedloss")
SD = _words("sd sdloss stddev stdev std standarddeviation")
SD_INDEPENDENT = _words(
    "stddevi sdevi sdi stdevi sdindependent stddevindependent independentsd independentstddev sdlossind"
)
SD_CORRELATED = _words("stddevc sdevc sdc stdevc sdcorrelated stddevcorrelated correlatedsd correlatedstddev sdlosscor")
EXPOSURE = _words("expvalue exp exposure exposurevalue maxloss")
# Each value of these is another run, with trials of its own.
RUNS = (
    *_labelled("catalog catalogue catalogtype cataloguetype analysis anls resultset"),
    *_words("resultid resultsid resultname runid runname"),
)
# Each value of these may be another view of the same losses.
DIMENSIONS = (
    *RUNS,
    *_labelled(
        "perspective persp financialperspective finperspective finpersp lossperspective perspectivetype lossset"
    ),
    *_words("summaryid losstype aggid sampletype sampleid layerid layersid"),
)
EXCEEDANCE = _words("returnperiod returnperiods returnperiodyears rp ep aep oep exceedanceprobability")
MODEL = _words("modelcode modelid model")
VALUATION = _words("valuationdate evaluationdate asatdate asofdate asat asof")
CURRENCY = _words("currency ccy currencycode losscurrency")
# What people and programs write in a cell that has no value, in lower case.
NO_VALUE = (
    *_words(r"na n/a n.a. nan null none nil <na> \N unknown unk missing tba tbc tbd - -- ? .".lower()),
    *(f"not {word}" for word in _words("applicable available known")),
)

KNOWN = frozenset(
    (
        *_words("trial event date sequence"),
        *(*TRIAL, *EVENT, *DATE, *SEQUENCE, *LOSS, *WEIGHT, *RATE, *MEAN, *SD, *EXPOSURE, *DIMENSIONS),
    )
)

_UNIT = re.compile(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]\s*$|[ _](usd|eur|gbp|chf|jpy|cad|aud)$")


def squash(name: str) -> str:
    """`Event ID` as `eventid`, and `Loss (USD)` as `loss`."""
    return "".join(filter(str.isalnum, _UNIT.sub("", unicodedata.normalize("NFKC", name[:200]).casefold())))


def is_a_loss(name: str) -> bool:
    """As `InsuredLoss` is, and `Cause of Loss` is not."""
    return re.fullmatch(r"(?!sd|max|min).*(?<!of)loss", squash(name)) is not None


def matching(names: Iterable[str], spellings: Iterable[str]) -> list[str]:
    """The columns with any of these spellings, in the order of the spellings."""
    squashed = [(squash(name), name) for name in names]
    return [name for spelling in spellings for short, name in squashed if short == spelling]


def find_column(wanted: str, names: Sequence[str], table: str) -> str:
    """The column that the user means."""
    for same in (column_key, lambda name: "".join(filter(str.isalnum, name.casefold()))):
        if len(found := [name for name in names if same(name) == same(wanted)]) == 1:
            return found[0]
    hint = did_you_mean(wanted, names, f"its columns are {listed(names, most=30)}")
    raise error("missing-column", f"{table} has no column named {wanted}", hint)


def find_columns(wanted: Iterable[str], names: Sequence[str], table: str) -> dict[str, str]:
    """The column that each name means. The error names all that are missing."""
    found, missing = {}, list[Diagnostic]()
    for each in dict.fromkeys(wanted):
        try:
            found[each] = find_column(each, names, table)
        except HeliosError as fault:
            missing += fault.diagnostics
    if missing:
        raise HeliosError(missing)
    return found


def flag(option: str, name: str, value: str) -> str:
    """A flag as it would be typed."""
    pair = f"{name}={value}"
    return f"--{option} {pair}" if re.fullmatch(r"[\w=.+-]*", pair) else f'--{option} "{pair}"'


def distinct_names(header: Sequence[str], table: str) -> list[str]:
    """The header, with a name for each unnamed column and a number on each repeated one."""
    names = [
        " ".join(unicodedata.normalize("NFC", name).replace("\ufeff", "").split()) or f"column {index + 1}"
        for index, name in enumerate(header)
    ]
    places: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        places.setdefault(column_key(name), []).append(index)
    for indices in [indices for indices in places.values() if len(indices) > 1]:
        name = names[indices[0]]
        if squash(name) in KNOWN or any(column_key(f"{name} {index + 1}") in places for index in indices):
            message = f"columns {listed(index + 1 for index in indices)} of {table} are all named {name}"
            raise error("repeated-column", message, "rename or remove all but one")
        for index in indices:
            names[index] = f"{names[index]} {index + 1}"
    return names
