"""The public interface as lines of text, found only by ways that users have too.

python tests/interface.py >> tests/released/interface.txt    adds the lines that are new
"""

import csv
import dataclasses
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import gpu_sched as gs
from gpu_sched_cli.main import main

DATA = Path(__file__).parents[1] / "data"
STORED = Path(__file__).with_name("released") / "interface.txt"
BY_USERS_NAMES = ("late_chance", "overrun_chance", "overruns", "columns", "versions", "settings")
"""JSON objects whose keys are not ours."""


def keywords(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if (
            one.name != "self"
            and one.name[0] != "_"
            and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
        ):
            position = f" at {place}" * (one.kind is one.POSITIONAL_OR_KEYWORD)
            default = f" = {one.default!r}" * (one.default is not one.empty)
            yield f"keyword {name}({one.name}){position}{default}"


def members(name, kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    own = vars(gs.Instance([1])) if kind is gs.Instance else ()
    for member in {*vars(kind), *own, *(field.name for field in fields)}:
        if not member.startswith("_"):
            yield f"member {name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from keywords(f"{name}.{member}", method)


def python_names():
    for name in gs.__all__:
        value = getattr(gs, name)
        yield f"name {name}"
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"error {name} is a {base.__name__}" for base in value.__mro__[1:-3])
            continue
        yield from keywords(name, value)
        yield from members(name, value) if isinstance(value, type) else ()


def offered(function, *arguments, **options):
    """The choices that the refusal of an unknown one lists."""
    try:
        function(*arguments, **options)
    except gs.InputError as error:
        found = re.search("choose from (.*)", str(error))
        return found[1].split(", ") if found else []
    raise AssertionError(f"{options} was not refused")


def python_choices():
    one, orders = gs.Instance([1], [1]), DATA / "orders.csv"
    lists = {
        f"solve({name})": offered(gs.solve, one, **{name: "?"})
        for name in ("objective", "idle", "method", "solver", "distribution", "device")
    }
    for method in lists["solve(method)"]:
        lists[f"params of {method}"] = offered(gs.solve, one, method=method, params={"?": 1})
    lists |= {
        "semi": offered(gs.solve, one, method="tabu-johnson", params={"semi": "?"}),
        "solve_many(**)": offered(gs.solve_many, [one], unknown=1),
        "score_moves(kind)": offered(gs.score_moves, one, [0], "?"),
        "stability(reference)": offered(
            gs.stability, one, [0], due_cv=0.1, device="cpu", reference="?"
        ),
        "read(format)": offered(gs.read, orders, "?"),
        "read(**)": offered(gs.read, orders, unknown=1),
        "read(columns)": offered(gs.read, orders, columns={"?": "job"}),
    }
    for what, choices in lists.items():
        yield from (f"choice {what}: {choice}" for choice in choices)


def flags(command=main, path="gpu-sched"):
    yield f"command {path}"
    arguments = [one for one in command.params if isinstance(one, click.Argument)]
    for one in command.params:
        spellings = [*one.opts, *one.secondary_opts]
        names = [f"argument {arguments.index(one) + 1}"] if one in arguments else spellings
        yield from (f"flag {path} {name}" for name in names)
        if isinstance(one.default, str | int | float | list):
            yield f"default {path} {names[0]} = {one.default!r}"
        if one.envvar:
            yield f"environment {path} {one.envvar}"
        for choice in getattr(one.type, "choices", ()):
            yield f"choice {path} {names[0]}: {choice}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")
    elif isinstance(value, dict) and not path.endswith(BY_USERS_NAMES):
        for key, item in value.items():
            yield f"key {path}.{key}"
            yield from keys(item, f"{path}.{key}")


def printed(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def output_keys(folder):
    orders, store, cpu = DATA / "orders.csv", folder / "runs", ["--device", "cpu"]
    two_stage = ["--method", "two-stage", "--objective", "earliness-tardiness", "--idle", "start"]
    robust = ["--scenarios", 2, "--duration-cv", 0.1, "--iterations", 1]
    commands = [
        ["solve", orders, *cpu, "--store", store, "-o", folder / "plan.json"],
        ["solve", DATA / "flow-shop.json", *cpu],
        ["solve", orders, *cpu, *robust],
        ["solve", DATA / "setups.json", *cpu, *two_stage],
        ["evaluate", orders],
        ["stability", orders, *cpu, "--objective", "late-jobs", "--scenarios", 2],
    ]
    outputs = [(words[0], printed(*words, "--json")) for words in commands]
    outputs += [
        ("plan.json", (folder / "plan.json").read_text()),
        ("generate", printed("generate", "early-tardy-setups", "--jobs", 4, "--count", 1)),
        ("runs list", printed("runs", "list", store, "--json")),
        ("runs show", printed("runs", "show", store, "", "--json")),
        ("runs export", printed("runs", "export", store, "--format", "json")),
    ]
    for name, text in outputs:
        for line in text.splitlines():
            yield from keys(json.loads(line), name)
    for name in ("export", "compare"):
        header = next(csv.reader(io.StringIO(printed("runs", name, store, "--format", "csv"))))
        yield from (f"column runs {name}: {title}" for title in header)
    yield from (f"column load_runs: {title}" for title in gs.load_runs(store).columns)


def present():
    with tempfile.TemporaryDirectory() as folder:
        return {*python_names(), *python_choices(), *flags(), *output_keys(Path(folder))}


def stored():
    return STORED.read_text().splitlines()


if __name__ == "__main__":
    for line in sorted(present() - set(stored())):
        print(line)
