import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def python(code):
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_imports_run_one_way():
    python("import sys; from importlinter.cli import lint_imports; sys.exit(lint_imports(no_cache=True))")


@pytest.mark.parametrize(
    "work",
    [
        "import helios_dsl; helios_dsl.check('share 5%'); helios_dsl.compile('share 5%').explain()",
        "helios(['check', 'contracts/cat-tower.helios'], standalone_mode=False)",
        "helios(['fmt', '--check', 'contracts/cat-tower.helios'], standalone_mode=False)",
        "helios(['explain', 'contracts/cat-tower.helios'], standalone_mode=False)",
        "helios(['--help'], standalone_mode=False)",
    ],
)
def test_work_on_wording_loads_no_numpy(work):
    output = python(f"import sys; from helios_dsl.cli import helios; {work}; print('numpy' in sys.modules)")
    assert output.endswith("False\n")


def test_checking_a_sound_contract_loads_nothing_that_only_other_work_needs():
    work = "helios(['check', '-e', 'contract cat = occurrence 10M xs 5M'], standalone_mode=False)"
    loaded = python(f"import sys; from helios_dsl.cli import helios; {work}; print(*sys.modules)").split()
    others = "analysis.diff analysis.explain.english clauses.models oed spec.json_form syntax.formatter syntax.market_phrasings terms.models"
    assert "helios_dsl.analysis.lints" in loaded and "attrs" not in loaded
    assert [name for name in others.split() if f"helios_dsl.{name}" in loaded] == []
