"""What a user or a program can see of Helios, as JSON values. It uses nothing that the release lacks."""

import csv
import inspect
import json
import os
import shlex
import shutil
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from click.testing import CliRunner

import helios_dsl
from helios_dsl import charts
from helios_dsl.cli import helios

HERE = Path(__file__).resolve().parent
# These keys hold sentences, which may be reworded.
PROSE = {"notes", "message", "hint", "text", "reason"}


@contextmanager
def among_the_inputs():
    """Work in a throw-away copy of the frozen inputs and the stored files."""
    with TemporaryDirectory() as folder, chdir(folder):
        for source in ("inputs", "stored"):
            shutil.copytree(HERE / source, folder, dirs_exist_ok=True)
        yield


def command_lines():
    lines = (HERE / "commands.txt").read_text("utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def invoke(line):
    arguments, _, piped = line.partition(" < ")
    given = Path(piped).read_bytes() if piped else None
    return CliRunner().invoke(helios, shlex.split(arguments), input=given, catch_exceptions=False)


def outcome_of(line):
    """A command's exit status, what it prints for programs to read, and the tables that it writes."""
    before = set(Path().rglob("*.csv"))
    done = invoke(line)
    outcome = {"status": done.exit_code}
    if done.stdout and "--format json" in line:
        outcome["json"] = without_prose(json.loads(done.stdout))
    elif "--format csv" in line:
        outcome["csv"] = columns_of(done.stdout)
    elif line.startswith(("explain", "fmt", "import")) and "--check" not in line and "--trial" not in line:
        outcome["lines"] = done.stdout.splitlines()
    for path in sorted(set(Path().rglob("*.csv")) - before):
        outcome[path.as_posix()] = columns_of(path.read_text("utf-8-sig"))
        os.remove(path)
    return outcome


def without_prose(value):
    match value:
        case dict():
            return {key: type(each).__name__ if key in PROSE else without_prose(each) for key, each in value.items()}
        case list():
            return [without_prose(each) for each in value]
        case float():
            return float(f"{value:.12g}")
    return value


def columns_of(text):
    return {name: [_cell(each) for each in cells] for name, *cells in zip(*csv.reader(text.splitlines()), strict=True)}


def _cell(text):
    try:
        return without_prose(float(text))
    except ValueError:
        return text


def flags(command=helios, name="helios"):
    """Each command's arguments, and each spelling of its flags with the choices that it takes."""
    found = {}
    for parameter in command.params:
        choices = dict.fromkeys(getattr(parameter.type, "choices", ()), True)
        if isinstance(parameter, click.Argument):
            found.setdefault("arguments", []).append({"required": parameter.required, "count": parameter.nargs})
        else:
            kind = "switch" if parameter.is_flag else "repeatable" if parameter.multiple else "value"
            found |= {spelling: {kind: True, **choices} for spelling in parameter.opts + parameter.secondary_opts}
    commands = {name: found}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            commands |= flags(command.get_command(context, child), f"{name} {child}")
    return commands


def documented_objects():
    """One of each kind of object that the manual describes, by the name that it has there."""
    program = helios_dsl.compile("let retention = 10 aggregate 50 xs retention")
    losses = helios_dsl.Losses.from_arrays(trial=[1, 2, 3], loss=[10, 30, 80], trials=4)
    model = helios_dsl.model("poisson(10) of gamma(shape = 2, scale = 1)")
    result = program.run(losses)
    return {
        "helios": helios_dsl,
        "charts": charts,
        "Losses": helios_dsl.Losses,
        "program": program,
        "result": result,
        "outcome": result["ceded"],
        "model": model,
        "exact": program.run(model, method="fft")["ceded"],
        "price": helios_dsl.price(result, "expected(20%)")["ceded"],
        "found": helios_dsl.optimise(
            program, losses, vary={"retention": [10, 30]}, price="expected(20%)", minimise="tvar(75%)"
        ),
        "diagnostic": helios_dsl.check("share")[0],
        "error": helios_dsl.HeliosError([]),
    }


def signature_of(value):
    """A function's parameters: the order of the positional ones, and each default. Anything else has none."""
    if not inspect.isroutine(value):
        return {}
    parameters = inspect.signature(value).parameters.values()
    named = [each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    return {
        "positions": {each.name: index for index, each in enumerate(named) if each.kind != each.KEYWORD_ONLY},
        "defaults": {each.name: repr(each.default) for each in named if each.default is not each.empty},
        "required": [each.name for each in named if each.default is each.empty],
    }


def errors_with_the_name(word, kind):
    """The errors in a file that gives this name to a `kind`, and uses it in each place where a name may stand."""
    text = (HERE / "names" / f"{kind}.helios").read_text("utf-8").replace("NAME", word)
    return [str(each) for each in helios_dsl.check(text) if each.severity == "error"]
