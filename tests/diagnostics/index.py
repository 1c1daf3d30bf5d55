"""The codes that the source uses, and the table of docs/diagnostics.md. Run as a module, it rewrites that table."""

import ast
import re
from collections import defaultdict
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "diagnostics.md"
HEADING = "| code | meaning |\n|---|---|\n"
# A table's reader names a cell that is no number after the role of its column.
COMPUTED = {"bad-": ["bad-exposure", "bad-loss", "bad-rate", "bad-sd", "bad-sequence", "bad-weight"]}


def codes_in(package):
    """Each code in a package's source, with a place where it stands.

    A code is a literal passed for any parameter or field named `code`, or is printed by hand as `error[CODE]`.
    """
    trees = {path: ast.parse(path.read_bytes()) for path in sorted(package.rglob("*.py"))}
    nodes = [(path, node) for path, tree in trees.items() for node in ast.walk(tree)]
    positions = defaultdict(set)
    for _, node in nodes:
        if "code" in (names := _parameters(node)):
            positions[node.name].add(names.index("code"))
    found = {}
    for path, node in nodes:
        codes = []
        if isinstance(node, ast.Call) and (
            at := positions.get(getattr(node.func, "id", getattr(node.func, "attr", "")))
        ):
            given = [each for index, each in enumerate(node.args) if index in at]
            given += [each.value for each in node.keywords if each.arg == "code"]
            codes = [code for each in given for code in _literals(each)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            codes = re.findall(r"^(?:error|warning|note)\[([^\]]+)\]", node.value)
        for code in codes:
            found.setdefault(code, f"{path.relative_to(package)}:{node.lineno}")
    return found


def _parameters(node):
    match node:
        # A constructor is called by the name of its class.
        case ast.FunctionDef() if node.name != "__init__":
            return [each.arg for each in node.args.args + node.args.kwonlyargs if each.arg not in ("self", "cls")]
        case ast.ClassDef():
            return [ast.unparse(each.target) for each in node.body if isinstance(each, ast.AnnAssign)]
    return []


def _literals(node):
    match node:
        # Functions that share a name may take a message where another takes its code.
        case ast.Constant(value=str(text)) if " " not in text:
            return [text]
        case ast.IfExp():
            return _literals(node.body) + _literals(node.orelse)
        case ast.JoinedStr(values=[ast.Constant(value=start), *_]) if start.endswith("-"):
            return COMPUTED.get(start, [ast.unparse(node)])
    return []


def page_with_todays_table():
    # The release, whose codes are scanned too, has no such module.
    from helios_dsl.analysis.lints import LINTS
    from helios_dsl.diagnostics.codes import MEANINGS

    names = {code: f"[`{code}`](lints.md#{code})" if code in LINTS else f"`{code}`" for code in MEANINGS}
    rows = "".join(f"| {names[code]} | {meaning} |\n" for code, meaning in MEANINGS.items())
    return PAGE.read_text("utf-8").partition(HEADING)[0] + HEADING + rows


if __name__ == "__main__":
    PAGE.write_text(page_with_todays_table(), "utf-8")
