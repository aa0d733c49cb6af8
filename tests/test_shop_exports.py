import csv
import dataclasses
import re
import shlex

import click
import pytest

import gpu_sched as gs
from gpu_sched.formats.json_format import to_json
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched_cli import options
from shop_files import KINDS, TWO_OPEN, plain_text

CASES = {
    f"{kind} {number}": case
    for kind, cases in KINDS.items()
    for number, case in enumerate(cases, 1)
}


@click.command()
@click.argument("file")
@options.objective
@options.reading
def reading(file, **keywords):
    return options.read_instances(file, keywords)[0]


def read(*words):
    return reading.main([str(word) for word in words], standalone_mode=False)


def printed_options(refusal):
    """As a shell would split what each line offers."""
    lines = str(refusal).splitlines()[1:]
    return [
        shlex.split(line[re.search(r"(?<= )--\w", line).start() :])
        for line in lines
        if "--" in line
    ]


def saved(case, folder):
    words = [folder / "list.csv", *shlex.split(case.options)]
    for name, content in (("list.csv", case.content), ("setups.csv", case.setups)):
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return words + ["--setups", folder / "setups.csv"] * (case.setups is not None)


def fields(instance):
    return to_json(instance) | {"name": ""}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_is_read_rightly_or_asks(name, tmp_path):
    case = CASES[name]
    words = saved(case, tmp_path)
    if case.refusal:
        with pytest.raises(gs.InputError, match=f": {re.escape(case.refusal)}") as refusal:
            read(*words)
        words += printed_options(refusal.value)[case.answer]
    assert fields(read(*words)) == fields(gs.Instance(**case.expected))


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].refusal])
def test_every_option_that_a_refusal_prints_makes_the_file_work(name, tmp_path):
    words = saved(CASES[name], tmp_path)
    with pytest.raises(gs.InputError) as refusal:
        read(*words)
    answers = printed_options(refusal.value)
    assert answers
    for answer in answers:
        assert len(read(*words, *answer)) >= 1


def test_each_kind_has_a_text_file_a_workbook_and_a_near_miss():
    for kind in (kind for kind in KINDS if not kind.endswith("near miss")):
        assert {case.content[:2] == b"PK" for case in KINDS[kind]} == {True, False}
        assert KINDS[f"{kind}, near miss"]


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize(
    "collection", ["job-lists", "shop-exports", "misreads", "routings", "shop-floor"]
)
def test_lists_from_planners(collection, benchmarks, cli, monkeypatch):
    if not (folder := benchmarks.parent / collection).is_dir():
        pytest.skip(f"there is no {collection} folder beside the benchmark sets")
    monkeypatch.chdir(folder)
    for row in csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()):
        words = ["solve", row["file"], *shlex.split(row["options"]), "--json", "--device", "cpu"]
        if row["least cost"] == "refuse":
            refusal = cli(*words, status=2).stderr
            assert row["file"] in refusal
            assert printed_options(refusal) or re.search(r"row \d", refusal)
            for answer in printed_options(refusal):
                cli(*words, *answer)
        else:
            (found,) = cli(*words).objects
            assert found["cost"] == float(row["least cost"])
            assert collection == "misreads" or not found["warnings"]


def from_text(folder, content, **keywords):
    (folder / "list.csv").write_text(content)
    return gs.read(folder / "list.csv", **keywords)


def test_what_is_left_out_is_named(tmp_path):
    content = plain_text("job|p|d|Status", ["Z9", "Done", "open", "void"])
    notes = " ".join(from_text(tmp_path, content).origin.notes)
    assert "N-2 (Done), N-4 (void)" in notes
    assert "'Z9' are planned; --where 'Status!=Z9'" in notes
    assert from_text(tmp_path, content, where="Status!=Z9").names == ("N-3",)
    assert len(from_text(tmp_path, content, columns={"status": ""})) == 4
    assert from_text(tmp_path, content, where={"Status": "done"}).names == ("N-2",)


def test_a_predecessor_that_is_finished_holds_nothing_back(tmp_path):
    content = plain_text(
        "job|p|d|Status|after", ["", "done", "", "done"], ["N-2", "", "N-1;N-4", ""]
    )
    assert from_text(tmp_path, content) == gs.Instance(**TWO_OPEN, precedence=[(0, 1)])


def test_rows_keep_their_numbers_where_the_first_release_numbered_them(tmp_path, cli):
    instance = from_text(tmp_path, "Erä,p,d,after\nx1,4,1,\nx2,2,1,1\nx3,1,1,\n")
    assert (instance.names, instance.precedence.tolist()) == (("x1", "x2", "x3"), [[0, 1]])
    (tmp_path / "plan.json").write_text('{"sequence": ["3", "1", "2"]}')
    (tmp_path / "plan.csv").write_text("job,Erä,p,d\n3,x3,1,1\n1,x1,4,1\n2,x2,2,1\n")
    for plan in ("3,1,2", tmp_path / "plan.json", tmp_path / "plan.csv"):
        assert cli("evaluate", tmp_path / "list.csv", plan, "--json").objects[0]["cost"] == 10


def test_a_plan_still_opens_after_some_of_its_orders_are_closed(tmp_path, cli):
    from_text(tmp_path, plain_text("job|p|d|Status", ["", "done", "", "done"]))
    (tmp_path / "plan.csv").write_text("job\nN-4\nN-3\nN-2\nN-1\n")
    found = cli("evaluate", tmp_path / "list.csv", tmp_path / "plan.csv", "--json").objects[0]
    assert (found["sequence"], found["cost"]) == (["N-3", "N-1"], 4)


@pytest.mark.parametrize("objective", ["tardiness", "late-jobs", "earliness-tardiness"])
@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_an_order_with_no_due_date_is_never_late_and_shows_none(objective, ending, tmp_path, cli):
    (tmp_path / "list.csv").write_text("job,p,d\na,4,2027-06-07 04:00\nb,9000,\n")
    plan, reading = (
        tmp_path / f"plan.{ending}",
        ["--blank-due", "never-late", "--start", "2027-06-07"],
    )
    words = ["evaluate", tmp_path / "list.csv", *reading, "--objective", objective, "--json"]
    found = cli(*words, "a,b", "--output", plan).objects[0]
    assert (found["cost"], found["schedule"][1]["due"], found["schedule"][1]["late_by"]) == (
        0,
        None,
        0,
    )
    assert cli(*words, plan).objects[0]["sequence"] == ["a", "b"]


def test_a_long_list_takes_its_setups_into_the_durations(tmp_path):
    instance = from_text(tmp_path, "setup,p,d\n" + "1,2,3\n" * 10_001)
    assert (instance.has_setups, set(instance.duration.tolist())) == (False, {3})


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        ("p,d,Line\n1,2,A", {"where": {"Line": "B"}}, "no row has that; the column holds 'A'"),
        ("p,d\n1,2", {"where": ["Week=3"]}, "no such column"),
        ("p,d\n1,2", {"where": "Week"}, "takes COLUMN=VALUE"),
        ("p,d,Status\n1,2,done", {}, "every order is finished"),
        ("p,d\n1,2", {"priority": "1-highest"}, "no column is titled as one"),
        ("p,d,prio\n1,2,3", {"priority": "up"}, "unknown priority 'up'"),
        ("p,d,prio\n1,2,x", {"priority": {"y": 2}}, "row 2, column 'prio': .* gives 'x' no weight"),
        ("p,d,prio\n1,2,x", {"priority": "x=-1"}, "cannot be negative"),
        ("job run time due cost\na 1 2 3", {}, "more words than any row has cells"),
        ("p,d\n1,2", {"table": 2}, "choose from 1 to 1"),
        ("p,d\n1,2", {"units": {"due": "miles"}}, "unknown unit 'miles'"),
        ("p,d\n1,2", {"blank_due": "soon"}, "unknown blank_due"),
        ("qty,pcs/h,d\n1,0,2", {}, "row 2, column 'pcs/h': a rate must be above 0"),
        ("qty,kg/h,d\n1,1,2\n3 m,1,2", {}, "row 3, column 'qty': it counts m, but .* kg"),
        ("p,d\n1,2\n$4,2", {}, "row 3, column 'p': '.4' is a price"),
        ("p,d\n1,2\n4 kg,2", {}, "row 3, column 'p': '4 kg' is not a time"),
    ],
)
def test_bad_options_and_cells_are_named(content, keywords, message, tmp_path):
    with pytest.raises(gs.InputError, match=message):
        from_text(tmp_path, content, **keywords)


def test_every_flag_has_its_keyword():
    of_any_file = {"format", "pick", "jobs", "encoding", "due_factor"}
    assert options.READING.keys() - of_any_file | {"objective"} == {
        field.name for field in dataclasses.fields(ListSettings)
    }
