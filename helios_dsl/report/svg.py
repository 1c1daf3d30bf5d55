"""Charts as SVG that can sit inside a page: text as text, ids of their own, and no inline style."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from xml.etree import ElementTree

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure
from rich.cells import cell_len

from helios_dsl.report.canvas import FONT, lacking, texts_of
from helios_dsl.report.text import showable

# matplotlib keeps these settings for the whole process.
_SETTINGS_LOCK = threading.Lock()


class Pictures:
    """The charts of one page. Their styles become classes, so that its security policy can forbid inline ones."""

    def __init__(self) -> None:
        self._classes: dict[str, str] = {}
        self._count = 0

    def inline(self, chart: Figure, description: str) -> Markup:
        """A chart as an `svg` element. The chart cannot be used again."""
        self._count += 1
        root = _drawn(chart)
        self._rename_ids(root)
        for element in root.iter():
            if style := element.attrib.pop("style", None):
                element.set("class", self._classes.setdefault(style, f"s{len(self._classes)}"))
        root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": showable(description)}
        return Markup(ElementTree.tostring(root, encoding="unicode"))

    def stylesheet(self) -> str:
        return "".join(f".{name}{{{style}}}\n" for style, name in self._classes.items())

    def _rename_ids(self, root: ElementTree.Element) -> None:
        """Numbers the ids that are referred to, and drops the rest. matplotlib's are random, or alike in all charts."""
        names: dict[str, str] = {}
        for element in root.iter():
            for attribute, form in (("href", "#{}"), ("clip-path", "url(#{})")):
                if reference := element.get(attribute):
                    target = reference.partition("#")[2].rstrip(")")
                    element.set(attribute, form.format(names.setdefault(target, f"c{self._count}-{len(names)}")))
        for element in root.iter():
            if name := names.get(element.attrib.pop("id", "")):
                element.set("id", name)


@contextmanager
def pictures() -> Iterator[Pictures]:
    """Charts that are made in this block owe nothing to the user's matplotlib settings."""
    with _SETTINGS_LOCK, matplotlib.style.context(["default", {"svg.fonttype": "none"}]):
        yield Pictures()


def _drawn(chart: Figure) -> ElementTree.Element:
    words = _stand_ins(chart)
    drawing = BytesIO()
    chart.savefig(drawing, format="svg")
    root = ElementTree.fromstring(drawing.getvalue())
    for element in root.iter():
        # HTML knows SVG's names without their namespaces.
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        element.tail = None
        if element.tag != "text":
            element.text = None
        if path := element.get("d"):
            element.set("d", " ".join(path.split()))
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
        if parent.get("id") in words:
            for text in parent.iter("text"):
                text.text = words[parent.attrib["id"]]
    return root


def _stand_ins(chart: Figure) -> dict[str, str]:
    """Swaps letters that this machine lacks, and the reader's may not, for others as wide. Gives the true words."""
    words: dict[str, str] = {}
    for text in texts_of(chart):
        if missing := lacking(text.get_text()):
            name = f"words-{len(words)}"
            words[name] = text.get_text()
            stand_in = words[name].translate({ord(each): "n" * cell_len(each) for each in missing})
            text.set(text=stand_in or "n", gid=name, fontfamily=FONT)
    return words
