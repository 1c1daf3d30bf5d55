import shutil
from pathlib import Path

import pytest

import helios_dsl as helios
from tests.report.pages import write, write_hostile

CONTRACTS = Path(__file__).parents[2] / "contracts"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# A4 less its margins, in CSS pixels.
PRINT_WIDTH = 680
SPILLING = """() => [
    ...[...document.querySelectorAll("html, .table, pre")].filter(each => each.scrollWidth > each.clientWidth + 1),
    ...[...document.querySelectorAll("svg text")].filter(each => {
        const own = each.getBoundingClientRect(), chart = each.ownerSVGElement.getBoundingClientRect();
        return own.left < chart.left - 1 || own.right > chart.right + 1;
    }),
].map(each => each.textContent.slice(0, 60))"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


def write_programme(path):
    write(path, helios.load(CONTRACTS / "programme.helios"), helios.read_losses(CONTRACTS / "programme-losses.csv"))


def write_long_names(path):
    names = [f"{'a_very_long_name_' * 4}{n}" for n in range(9)]
    wording = [
        f"contract {name} = occurrence 1bn xs {n}bn premium 1bn programme p_{name} = {name}"
        for n, name in enumerate(names)
    ]
    write(path, "\n".join(wording), helios.Losses.from_arrays(trial=[1, 2], loss=[9e11, 5e9]))


@pytest.mark.parametrize(
    ("make", "title"),
    [
        (write_programme, "programme.helios"),
        (write_hostile, "</title></style><script>"),
        (write_long_names, "Reinsurance"),
    ],
)
def test_the_page_opens_offline_without_errors_and_fits(browser, tmp_path, make, title):
    path = tmp_path / "report.html"
    make(path)
    page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.goto(path.as_uri())
    assert page.title().startswith(title)
    assert page.locator("svg").count() >= 3
    # The policy lets the stylesheet through, the charts' part of it too.
    assert page.evaluate("getComputedStyle(document.body).maxWidth") == "1000px"
    assert "sans-serif" in page.evaluate("getComputedStyle(document.querySelector('svg text')).fontFamily")
    assert page.evaluate(SPILLING) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINT_WIDTH, "height": 900})
    assert page.evaluate(SPILLING) == []
    assert not page.locator("nav").is_visible()
    assert (requests, complaints) == ([path.as_uri()], [])
    page.close()
