"""Replanning, quoting, explaining and comparing as a planner does them: with files and dates."""

import json
from datetime import timedelta

import pytest

import gpu_sched as gs

pytestmark = pytest.mark.xdist_group("floor")
SHIFTS = "--hours", "Mon-Fri 08:00-16:00"
MONDAY = "job,duration (h),due\na,6,2027-03-01\nb,6,2027-03-02\nc,4,2027-03-02\nd,8,2027-03-05\n"
TUESDAY = MONDAY.replace("a,6,2027-03-01\nb,6", "b,4") + "rush,2,2027-03-02 10:00\n"


@pytest.fixture(autouse=True)
def lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "monday.csv").write_text(MONDAY)
    (tmp_path / "tuesday.csv").write_text(TUESDAY)


def on(day, *others):
    name = {1: "monday", 2: "tuesday"}[day]
    return f"{name}.csv", *others, "--start", f"2027-03-0{day}T08:00", *SHIFTS


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(
    ("freeze", "place"),
    [("0", 1), ("4h", 1), ("4.5", 2), ("2027-03-02T12:01", 2), ("8h", 2), ("1d", 2), ("9h", 3)],
)
def test_the_freeze_counts_working_hours_from_todays_start(cli, ending, freeze, place):
    """Monday's b had begun, c was to start on Tuesday at noon, and d on Wednesday."""
    cli("evaluate", *on(1), "--output", old := f"old.{ending}")
    words = "--replan", old, "--freeze", freeze, "--objective", "completion", "--json"
    (found,) = cli("solve", *on(2), *words).objects
    assert found["sequence"].index("rush") == place
    assert found["changes"] == {"moved": [], "added": ["rush"], "dropped": ["a"]}


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("name", ["presses.csv", "flow-shop.json", "workshop.json", "orders.csv"])
def test_a_plan_that_is_frozen_whole_comes_back_as_it_was(cli, data, name, ending):
    (old,) = cli("evaluate", data / name, "--output", f"old.{ending}", "--json").objects
    (new,) = cli(
        "solve", data / name, "--replan", f"old.{ending}", "--freeze", 1e6, "--json"
    ).objects
    assert sorted(map(str, new["operations"])) == sorted(map(str, old["operations"]))
    assert (new["cost"], any(new["changes"].values())) == (old["cost"], False)
    assert new["status"] == "feasible"


def test_a_plan_that_a_spreadsheet_saved_with_its_own_dates_needs_their_order(cli, tmp_path):
    (tmp_path / "old.csv").write_text("job;start\nb;01/03/2027 14:00\nc;02/03/2027 12:00\n")
    words = *on(2), "--replan", "old.csv", "--freeze", "1h"
    assert "row 2" in (message := cli("solve", *words, status=2).stderr)
    assert "--day-first" in message
    assert "Frozen: 1 job (b)" in cli("solve", *words, "--day-first").stdout


def test_a_replan_says_which_orders_it_makes_late(cli):
    cli("evaluate", *on(1), "--output", "old.xlsx")
    words = cli("solve", *on(2), "--replan", "old.xlsx").stdout
    assert "Late, and later than planned: 1 job (c)" in words


def test_a_stored_replan_is_tagged_and_its_cost_holds(cli, data):
    cli("evaluate", data / "presses.csv", "--output", "old.csv")
    words = "--replan", "old.csv", "--change-cost", 3, "--freeze", 2, "--store", "runs", "--json"
    (found,) = cli("solve", data / "presses.csv", *words).objects
    assert gs.load_runs("runs").cost.tolist() == [found["cost"]]
    cli("runs", "verify", "runs")
    assert "replan" in cli("runs", "replay", "runs").output


def test_explain_counts_the_night_and_speaks_in_dates(cli):
    (found,) = cli("explain", *on(1, "a,b,c,d"), "--job", "b", "--json").objects
    assert (found["finish"], found["finishes_at"]) == (28, "2027-03-02T12:00:00")
    assert {name: time for name, time in found["parts"].items() if time} == {
        "queue": 6, "closed": 16, "work": 6,
    }  # fmt: skip
    words = cli("explain", *on(1, "d,a,b,c"), "--job", "a").stdout
    assert (
        "a finishes at Tue 2027-03-02 14:00. It is due Mon 2027-03-01, so it is 6:00 h late"
        in words
    )
    assert "behind d" in words


def test_a_quote_gives_dates_and_writes_the_plan_that_keeps_them(cli):
    (found,) = cli("quote", *on(2, "b,c,d"), "--job", "rush", "-o", "safe.csv", "--json").objects
    assert (found["safe"], found["rush"]) == ("2027-03-03T10:00:00", "2027-03-02T10:00:00")
    assert [(one["job"], one["late_by"]) for one in found["who_pays"]] == [("c", 2)]
    words = cli("quote", *on(2, "b,c,d"), "--job", "rush", "--rush", "-o", "rush.csv").stdout
    assert "Safe: Wed 2027-03-03 10:00" in words
    for kind in ("safe", "rush"):
        (plan,) = cli("explain", *on(2, f"{kind}.csv"), "--job", "rush", "--json").objects
        assert plan["finishes_at"] == found[kind]


def test_compare_names_who_gains_and_who_loses(cli, tmp_path):
    (tmp_path / "list.csv").write_text("job,duration,due,setup\na,4,5,1\nb,2,2,0\nc,1,20,2\n")
    cli("evaluate", "list.csv", "a,b,c;", "--machines", 2, "-o", "a.json")
    cli("evaluate", "list.csv", "b;c,a", "--machines", 2, "-o", "b.json")
    (found,) = cli("compare", "a.json", "b.json", "--json").objects
    figures = "cost", "late_jobs", "changeovers", "changeover_time", "finish", "load"
    assert [found["a"][name] for name in figures] == [5, 1, 2, 3, 10, {"1": 1, "2": 0}]
    assert [found["b"][name] for name in figures] == [3, 1, 2, 3, 8, {"1": 0.25, "2": 1}]
    for kind, job, late in (("gain", "b", [5, 0]), ("lose", "a", [0, 3])):
        assert [(one["job"], one["late_by"]) for one in found[kind]] == [(job, late)]
    assert (sorted(found["moved"]), found["warnings"]) == (["a", "c"], [])
    assert "B costs 2 less than A" in cli("compare", "a.json", "b.json").stdout
    cli("evaluate", "list.csv", "--objective", "makespan", "-o", "c.json")
    assert "costs cannot be compared" in cli("compare", "a.json", "c.json").stdout


def test_python_takes_results_and_lengths_of_time():
    days = {"monday": "2027-03-01T08:00", "tuesday": "2027-03-02T08:00"}
    monday, tuesday = (gs.read(f"{day}.csv", start=days[day], hours=SHIFTS[1]) for day in days)
    old = gs.solve(monday, start_from=[0, 1, 2, 3], iterations=0)
    free, frozen = (gs.replan(tuesday, old, freeze=one) for one in (None, timedelta(hours=9)))
    assert (free.cost, free.status, frozen.cost) == (2, "optimal", 16)
    found = gs.compare_plans(free, frozen)
    assert (found.b.cost, [one.job for one in found.lose]) == (16, ["rush"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "--freeze", "8h"], "give --replan"),
        (["solve", "--replan", "b,c", "--start-from", "b,c"], "no --start-from"),
        (["solve", "--replan", "b,c", "--freeze", "-1"], "cannot be negative"),
        (["solve", "--replan", "b,c", "--freeze", "soon"], "--freeze 'soon'"),
        (["solve", "--replan", "b,c", "--freeze", "8:00"], "a time of day or a length"),
        (["solve", "--replan", "b,c", "--change-cost", "nan"], "change.cost"),
        (["solve", "--replan", "x,y"], "none of the list's jobs"),
        (["solve", "--replan", "absent.csv"], "absent.csv"),
        (["solve", "--replan", "twice.csv"], "twice.csv: row 4: the plan has 'b' twice"),
        (["solve", "--replan", "numbers.csv", "--freeze", "1"], "give --start to both"),
        (["solve", "--replan", "broken.json"], "broken.json"),
        (["quote", "b,c,d", "--job", "b"], "already has 'b'"),
        (["quote", "b,c,d", "--job", "rsuh"], "tuesday.csv.*'rsuh'"),
        (["quote", "b,c,d", "--job", "rush", "--rush"], "needs --output"),
        (["explain", "b,c,d", "--job", "b"], "'rush' is missing"),
    ],
)
def test_bad_input_is_named(cli, tmp_path, words, message):
    (tmp_path / "twice.csv").write_text("job\nb\nc\nb\n")
    (tmp_path / "numbers.csv").write_text("job,start,finish\nb,0,4\n")
    (tmp_path / "broken.json").write_text(json.dumps({"operations": [{"step": 0}]}))
    with pytest.raises(ValueError, match=message):
        raise ValueError(cli(words[0], *on(2, *words[1:]), status=2).stderr)


@pytest.mark.parametrize("text", ["job\na\n", "{}", "[1]", '{"cost": 1, "schedule": [{}]}', ""])
def test_compare_refuses_what_is_no_plan(cli, tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    cli("evaluate", *on(1), "--output", "plan.json")
    assert "other.json" in cli("compare", "plan.json", "other.json", status=2).stderr


def test_a_large_plan_prints_as_a_summary_with_its_late_jobs(cli, tmp_path):
    rows = "".join(f"J-{job}-,1,{1 if job in (70, 90) else 999}\n" for job in range(100))
    (tmp_path / "list.csv").write_text(f"job,duration,due\n{rows}")
    short, full = (cli("evaluate", "list.csv", *flag).stdout for flag in ([], ["--full"]))
    assert short.index("J-90-") < short.index("J-70-") < short.index("--full")
    assert "J-5-" not in short
    assert all(f"J-{job}-" in full for job in range(100))
    assert len(cli("evaluate", "list.csv", "--json").objects[0]["schedule"]) == 100
