"""The rules of a shop from file to plan: commands, exit statuses, calendars and reports."""

import csv
import json
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import gpu_sched as gs
from gpu_sched.formats.lists.holidays import days_and_stops
from gpu_sched.model.calendar import Calendar

pytestmark = pytest.mark.xdist_group("tardiness")
LIST = "Job,Hours,Due,Weight,Hard deadline\na,4,4,5,\nb,2,9,1,3\nc,3,7,1,{}\n"
MONDAY = datetime(2027, 4, 5)


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.csv").write_text(LIST.format(""))
    (tmp_path / "hopeless.csv").write_text(LIST.format(4))
    return tmp_path


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_a_plan_keeps_its_deadlines_and_is_read_back(jobs, cli, ending):
    shown = cli("solve", "jobs.csv", "--output", f"plan.{ending}").stdout
    assert "Every hard deadline is kept" in shown
    assert "Earliest due first breaks 1 hard deadline" in shown
    (found,) = cli("evaluate", "jobs.csv", f"plan.{ending}", "--json").objects
    assert (found["sequence"], found["cost"], found["keeps_deadlines"]) == (list("bac"), 12, True)
    if ending != "json":
        assert gs.read(f"plan.{ending}").deadline[0] == 3


def test_a_broken_deadline_never_passes_for_success(jobs, cli):
    shown = cli("evaluate", "jobs.csv", "a,b,c", "--report", "page.html", status=3).stdout
    assert "'b' by 3 hours" in shown
    assert "NOT ALLOWED" in (jobs / "page.html").read_text()
    (found,) = cli("evaluate", "jobs.csv", "--json", status=3).objects
    assert (found["broken_deadlines"], found["schedule"][1]["overrun"]) == (["b"], 3)
    cli("stability", "jobs.csv", "--sequence", "a,b,c", "--reference", "none", status=3)


def test_with_no_plan_nothing_is_written_and_the_jobs_are_named(jobs, cli):
    done = cli("solve", "hopeless.csv", "--output", "plan.csv", "--store", "runs", status=3)
    assert "Infeasible" in done.stdout
    assert "'c' by 1 hours" in done.stderr
    assert not (jobs / "plan.csv").exists()
    (found,) = cli("solve", "hopeless.csv", "--json", status=3).objects
    assert (found["status"], found["cost"], found["sequence"]) == ("infeasible", None, [])
    assert found["details"]["nearest_sequence"] == list("bca")
    assert gs.load_runs("runs").status.tolist() == ["infeasible"]
    cli("runs", "verify", "runs")
    assert "No plan keeps" in cli("stability", "hopeless.csv", status=3).stderr
    unproved = cli("solve", "hopeless.csv", "--method", "h1", "--json", status=3)
    assert unproved.objects[0]["status"] == "no-solution"


def test_risk_is_shown(jobs, cli):
    varied = "--duration-cv", 0.5, "--distribution", "uniform"
    words = "stability", "jobs.csv", *varied, "--scenarios", 4000, "--reference", "none"
    (found,) = cli(*words, "--json").objects
    assert found["miss_chance"] == pytest.approx((1 - 1 / 3**0.5) / 2, abs=0.03)
    assert found["overrun_chance"] == {"a": 0, "b": found["miss_chance"], "c": 0}
    assert "Chance of missing a hard deadline" in cli(*words).stdout
    cli("solve", "jobs.csv", *varied, "--report", "page.html")
    assert "chance of missing a hard deadline is 2" in (jobs / "page.html").read_text()


@pytest.mark.parametrize("method", ["au", "m2", "two-stage", "tabu-blocks"])
def test_a_method_that_would_ignore_deadlines_refuses_them(jobs, cli, method):
    goal = ["--objective", "earliness-tardiness", "--idle", "start"] * (method == "two-stage")
    assert "deadlines" in cli("solve", "jobs.csv", "--method", method, *goal, status=2).stderr


def test_lists_need_no_due_dates_for_some_objectives(jobs, cli):
    (jobs / "bare.csv").write_text("Job,Hours,Weight\na,4,1\nb,2,3\n")
    assert gs.solve(gs.read("bare.csv"), "completion").cost == 12
    assert "--due-fraction" in cli("solve", "bare.csv", status=2).stderr
    with pytest.raises(gs.InputError, match="there is no due column"):
        gs.solve(gs.read("bare.csv"))
    cli("solve", "bare.csv", "--objective", "makespan", "-o", "plan.csv", "--report", "page.html")
    cli("solve", "plan.csv", "--objective", "makespan", "-o", "again.csv")
    assert (jobs / "again.csv").read_text() == (jobs / "plan.csv").read_text()
    figures = cli("stability", "bare.csv", "--objective", "completion", "--json").objects[0]
    assert figures["duration_cv"] == 0.1


def test_an_order_with_no_due_date_counts_only_where_none_is_needed(jobs):
    (jobs / "some.csv").write_text("Job,Hours,Due,Weight\na,4,900,1\nb,2,,3\n")
    instance = gs.read("some.csv", blank_due="never-late")
    assert gs.solve(instance, "completion").cost == 12
    assert gs.solve(instance, "max-lateness").cost == -896
    assert gs.evaluate(instance, [0, 1], "expected-late-jobs", due_cv=2).job_cost[1] == 0
    risk = gs.stability(instance, [0, 1], "max-lateness", due_cv=2, reference=None, device="cpu")
    np.testing.assert_allclose(risk.cost[0], 4 - risk.due[:, 0])
    assert risk.late_chance[0, 1] == 0


def test_generated_rules_go_through_a_campaign(jobs, cli):
    classes = "--jobs", 7, "--count", 2, "--tardiness", 0.4, "--due-range", 0.6
    rules = "--machines", 3, "--families", 2, "--setups-by-machine", "--deadline-share", 0.5
    cli("generate", "flow-shop", *classes, *rules, "--output", "set.json")
    one = gs.read_all("set.json")[0]
    assert (one.family_setup.shape, np.isnan(one.deadline).sum()) == ((3, 2, 2), 3)
    for weight in 0, 2, 2.0:
        cli(
            "bench",
            "set.json",
            "--objective",
            "makespan",
            "--setup-weight",
            weight,
            "--store",
            "runs",
        )
    runs = gs.load_runs("runs")
    assert runs.status.tolist() == ["optimal"] * 4
    cli("runs", "verify", "runs")
    assert cli("runs", "replay", "runs").stdout.count("the same sequence") == 4
    compared = cli("runs", "compare", "runs", "--format", "csv").stdout.splitlines()
    rows = [(row["setup_weight"], row["reached"]) for row in csv.DictReader(compared)]
    assert sorted(rows) == [("0.0", "2"), ("2.0", "2")]


def test_a_changeover_table_serves_a_very_long_list(jobs):
    rows = "".join(f"{1 + job % 3},5,9,{'xy'[job % 2]}\n" for job in range(10_002))
    (jobs / "long.csv").write_text("Setup,Hours,Due,Family\n" + rows)
    (jobs / "table.csv").write_text("from,to,time\nx,y,10\ny,x,20\n")
    instance = gs.read("long.csv", setups="table.csv")
    assert (instance.setup, instance.family_setup.shape) == (None, (6, 6))
    assert gs.evaluate(instance, range(10_002), "makespan").start[:3].tolist() == [1, 18, 46]


def test_labels_and_gaps_from_pandas():
    table = pd.DataFrame([[0, 3], [5, 0]], index=["oak", "ash"], columns=["oak", "ash"])
    frame = pd.DataFrame({"p": [1, 2], "wood": ["ash", "oak"], "by": pd.array([None, 4], "Int64")})
    for given_table in table, table.T.to_dict(), [table]:
        one = gs.Instance(
            frame.p, family=frame.wood, family_setup=given_table, deadline=frame.by[::-1]
        )
        assert gs.evaluate(one, [0, 1], "makespan").overrun.tolist() == [0, 4]
    hours = pd.to_timedelta([60, 120], unit="min")
    assert gs.Instance(hours, deadline=pd.to_timedelta([None, "90min"])).deadline[1] == 1.5
    assert gs.Instance([1, 2], deadline=[None, np.nan]) == gs.Instance([1, 2])
    layers = [table.iloc[::-1], table.iloc[:, ::-1]]
    line = gs.Instance([[1, 1]] * 2, names=["oak", "ash"], setup=layers)
    assert line.setup.tolist() == [[[0, 3], [5, 0]]] * 2


def test_the_chart_has_setups_on_each_machine_deadlines_and_stops(jobs):
    line = gs.Instance(
        [[2, 2], [2, 2]], setup=[[[0, 1], [1, 0]], [[0, 3], [3, 0]]], deadline=[9, 5]
    )
    ax = gs.plot_gantt(line, gs.evaluate(line, [0, 1], "makespan"), Figure().subplots())
    spans = {tuple(path.vertices[:2, 0]) for path in ax.collections[2].get_paths()}
    assert {(2, 3), (4, 7)} <= spans
    assert {"hard deadline", "broken deadline"} <= {
        text.get_text() for text in ax.get_legend().texts
    }
    dated = gs.read("jobs.csv", start=MONDAY, holidays="2027-04-05T02:00..04:00")
    ax = gs.plot_gantt(dated, gs.solve(dated), Figure().subplots())
    assert [one.get_xdata()[0] for one in ax.lines if one.get_label() == "stop"] == [2]


@pytest.mark.parametrize(
    ("given_stop", "hours"),
    [
        ("2027-04-05T02:00..2027-04-05T04:30", (2, 4.5)),
        ("2027-04-05 2:00 .. 2027-04-06 04:00:00", (2, 28)),
        ("2027-04-05T22:00..06:00", (22, 30)),
        ("2027-04-05T22:00..24:00", (22, 24)),
        ("2027-04-05T12:00..2027-04-06", (12, 48)),
        ([(MONDAY, MONDAY + timedelta(hours=1))], (0, 1)),
    ],
)
def test_ways_to_write_a_stop(given_stop, hours):
    assert days_and_stops(given_stop) == (
        [],
        [tuple(MONDAY + timedelta(hours=one) for one in hours)],
    )


@pytest.mark.parametrize(
    "text",
    [
        "2027-04-05T02:00",
        "02:00..04:00",
        "2027-04-05T04:00..2027-04-05T02:00",
        "2027-04-05T02:00..25:00",
    ],
)
def test_a_stop_that_is_none_is_refused(text):
    with pytest.raises(gs.InputError, match="a stop like"):
        days_and_stops(text)


@settings(max_examples=60)
@given(
    stops=st.lists(st.tuples(st.integers(-20, 150), st.integers(1, 30)), max_size=4),
    begin=st.integers(0, 30),
    has_shifts=st.booleans(),
)
def test_a_calendar_with_stops_counts_the_hours_one_by_one(stops, begin, has_shifts):
    def at(hour):
        return MONDAY + timedelta(hours=hour)

    def is_worked(hour):
        is_open = not has_shifts or (hour // 24 % 7 < 5 and 8 <= hour % 24 < 16)
        return is_open and hour // 24 != 2 and not any(a <= hour < a + b for a, b in stops)

    shifts, pairs = (
        "Mon-Fri 08:00-16:00" if has_shifts else None,
        [(at(a), at(a + b)) for a, b in stops],
    )
    calendar = Calendar(at(begin), shifts, [date(2027, 4, 7)], pairs)
    worked = [hour for hour in range(begin, 260) if is_worked(hour)]
    for hour in range(begin, 260, 3):
        assert calendar.hours_until(at(hour)) == sum(one < hour for one in worked)
    for count, hour in enumerate(worked):
        assert calendar.moment(count, ending=False) == at(hour)
        assert calendar.moment(count + 1, ending=True) == at(hour + 1)


def test_json_writes_a_missing_deadline_as_null(jobs, cli):
    (jobs / "one.json").write_text(json.dumps({"duration": [2, 1], "deadline": [2, None]}))
    (found,) = cli("solve", "one.json", "--objective", "completion", "--json").objects
    assert [row["hard_deadline"] for row in found["schedule"]] == [2, None]
