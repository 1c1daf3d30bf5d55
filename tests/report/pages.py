"""Writing a report and reading it back."""

import re
from html.parser import HTMLParser

import numpy as np
from matplotlib.text import Text

import helios_dsl as helios
from helios_dsl.program import compilation_of
from helios_dsl.report.page import page
from helios_dsl.results.result import summary_of
from helios_dsl.results.summary import LEVELS, RETURN_PERIODS

TITLE = "</title></style><script>document.title='run'</script><img src=x> {{ 7*7 }} $\\\\frac{$ &amp;"
PERILS = ["</text></svg><script>1</script>", "$\\frac{a$ and $b^$", "_hidden", "台風", "زلزال", "bell\x07"]


def write(path, program, losses, *, trial=None, inputs=None, **options):
    program = helios.compile(program) if isinstance(program, str) else program
    result = program.run(losses, **options)
    summary = summary_of(result, RETURN_PERIODS, LEVELS)
    path.write_text(page(compilation_of(program), result, summary, trial, inputs or {}, None), encoding="utf-8")
    return Page(path.read_text(encoding="utf-8"))


def write_hostile(path):
    losses = helios.Losses.from_arrays(
        trial=["<b>one</b>"] * 6 + ["two"], loss=np.arange(7.0, 0, -1), columns={"peril": [*PERILS, "wind"]}
    )
    wording = f'contract _再保険 "{TITLE}" = occurrence 3 xs 1 where peril != "<i>$x^$</i>"  # </pre><script>2</script>'
    return write(path, wording, losses, inputs={"<u>label</u>": "<a href='x'>\udcff</a>"})


def words_of(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source = source
        self.elements = []
        self.rows = []
        self.labels = []
        self._sections = {"": []}
        self._open = self._sections[""]
        self._tag = None
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._tag = tag
        if tag == "section":
            self._open = self._sections[dict(attributes)["id"]] = []
        elif tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        if self._tag in ("td", "th"):
            self.rows[-1].append(data)
        elif self._tag == "text":
            self.labels.append(data)
        if self._tag != "style":
            self._open.append(data)

    def __contains__(self, section):
        return section in self._sections

    def __getitem__(self, section):
        return re.sub(r"\s+", " ", " ".join(self._sections[section]))
