"""Parallel machines from a job list to plan files, reports and the store."""

import csv
import json
import re

import pytest

import gpu_sched as gs
import queue_oracle as oracle
from gpu_sched.formats.json_format import to_json
from gpu_sched.report.figures import label, styled_figure
from queue_cases import seeded
from workbooks import as_xlsx

pytestmark = pytest.mark.xdist_group("queues")
ORDERS = "job,duration,due\nA,4,4\nB,2,3\nC,6,7\nD,3,9\n"
VALLADA_RUIZ = "2  2  1\n2\n\t0\t7\t1\t4\n\t0\t1\t1\t9\nSSD\nM0\n0\t3\n2\t0\nM1\n0\t5\n6\t0\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="list.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def test_the_plan_is_printed_by_machine(cli, saved):
    words = "evaluate", saved(ORDERS), "Mill: C; Saw: B,A,D", "--machines", "Saw,Mill,Drill"
    lines = [" ".join(line.split()) for line in cli(*words).stdout.splitlines()]
    assert lines[0] == "Saw: 3 jobs, done at 9, load 100%"
    assert lines[2:5] == ["1 B 0 2 3 0 0", "2 A 2 6 4 2 2", "3 D 6 9 9 0 0"]
    assert {"Mill: 1 job, done at 6, load 67%", "Drill: idle", "Cost 2"} <= set(lines)
    (plan,) = cli(*words, "--json").objects
    assert plan["sequences"] == [["B", "A", "D"], ["C"], []]
    assert [row["machine"] for row in plan["schedule"]] == ["Saw", "Mill", "Saw", "Saw"]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_a_plan_file_is_read_back(kind, cli, data, tmp_path):
    jobs, plan = data / "presses.csv", tmp_path / f"plan.{kind}"
    (solved,) = cli("solve", jobs, "-o", plan, "--json").objects
    (costed,) = cli("evaluate", jobs, plan, "--json").objects
    (started,) = cli("solve", jobs, "--start-from", plan, "--iterations", 0, "--json").objects
    assert solved["sequences"] == costed["sequences"] == started["sequences"]
    assert solved["status"] == "optimal"


def edited(path, job, changes):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | changes if row["job"] == job else row for row in rows)
    return path


def test_a_planner_moves_a_job_to_another_machine(cli, saved, tmp_path):
    jobs, plan, two = saved(ORDERS), tmp_path / "plan.csv", ["--machines", 2, "--json"]
    cli("evaluate", jobs, "B,A,D;C", *two, "-o", plan)
    for words in (jobs, edited(plan, "A", {"machine": "machine 2"})), (plan,):
        (moved,) = cli("evaluate", *words, *two).objects
        assert (moved["sequences"], moved["cost"]) == ([["B", "D"], ["C", "A"]], 6)
    refusal = cli("evaluate", jobs, edited(plan, "A", {"machine": "9"}), *two[:2], status=2).stderr
    assert "plan.csv: row 4: job 'A' is on '9', which is none of '1', '2'" in refusal
    assert "does not say which machine" in cli("evaluate", jobs, jobs, *two[:2], status=2).stderr
    cli("evaluate", jobs, "B,A,D;C", *two, "-o", plan := tmp_path / "plan.json")
    plan.write_text(
        json.dumps(json.loads(plan.read_text()) | {"sequences": [["B", "D"], ["A", "C"]]})
    )
    assert cli("evaluate", jobs, plan, *two).objects[0]["cost"] == 3


def test_a_move_in_the_lists_own_column_does_not_go_unseen(cli, saved, tmp_path):
    jobs = saved('job,Line,duration,due\nA,"X,Y",4,4\nB,X,2,3\nC,Y,6,7\nD,X,3,9\n')
    cli("evaluate", jobs, "B,A,D;C", "-o", plan := tmp_path / "plan.csv")
    refusal = cli("evaluate", jobs, edited(plan, "A", {"Line": "Y"}), status=2).stderr
    assert "job 'A' is on 'Y' in one column and 'X' in another" in refusal
    assert "Cost 6" in cli("evaluate", jobs, edited(plan, "A", {"machine": "Y"})).stdout
    refusal = cli("evaluate", jobs, edited(plan, "B", {"machine": "Y"}), status=2).stderr
    assert "puts job 'B' on machine 'Y', which cannot run it" in refusal


def test_machines_come_free_at_dates_or_after_a_time(saved):
    shop = {"machines": "Saw,Mill", "start": "2027-03-01T08:00", "hours": "Mon-Fri 08:00-16:00"}
    instance = gs.read(saved(ORDERS), **shop, available=["saw=2027-03-02T10:00", "Mill=90 min"])
    assert instance.available.tolist() == [10, 1.5]
    with pytest.raises(gs.InputError, match="'Drill' is none of 'Saw', 'Mill'"):
        gs.read(saved(ORDERS), **shop, available={"Drill": 1})


def test_each_machine_needs_only_the_changeovers_of_its_own_families(saved):
    jobs = "job,Machine,Family,duration,due\nA,Saw,oak,4,4\nB,Saw,ash,2,3\nC,Mill,tin,6,7\n"
    jobs += "D,Mill,zinc,3,9\n"
    table = "from,to,time\noak,ash,1\nash,oak,2\ntin,zinc,3\nzinc,tin,4\n"
    instance = gs.read(saved(jobs), setups=saved(table, "setups.csv"))
    assert gs.evaluate(instance, ["B", "A", "C", "D"]).finish.tolist() == [8, 2, 6, 12]
    table = "machine,from,to,time\nSaw,oak,ash,1\nSaw,ash,oak,5\nLathe,ash,oak,9\n"
    instance = gs.read(saved(jobs), setups=saved(table, "setups.csv"))
    assert gs.evaluate(instance, ["B", "A", "C", "D"]).finish.tolist() == [11, 2, 6, 9]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (
            "job,M1,M2,due\nA,1,2,3\nB,,,4\n",
            {"shop": "parallel"},
            "row 3: the job has a time on no",
        ),
        (
            "job,Machine,p,d\nA,X,1,2\nB,Z,1,2\n",
            {"machines": "X,Y"},
            "row 3, column 'Machine': 'Z'",
        ),
        ("job,M1,M2,due\nA,1,2,3\n", {"shop": "parallel", "machines": 3}, "--machines gives 3"),
        (ORDERS, {"machines": 1001}, "at most 1,000"),
        (ORDERS, {"machines": 2, "available": "1,2,3"}, "a time for each of the 2 machines"),
        (VALLADA_RUIZ[:-5], {}, "line 10: the data ends too soon"),
        (VALLADA_RUIZ.replace("M1", "M2"), {}, "line 9: the setups must run from M0 to M1"),
        (VALLADA_RUIZ.partition("SSD")[0], {}, "the SSD section"),
    ],
)
def test_faults_are_named(content, options, cause, saved):
    with pytest.raises(gs.InputError, match=cause):
        gs.read(saved(content, "list.txt"), **options)


def test_vallada_ruiz_format(saved):
    setups = [[[0, 3], [2, 0]], [[0, 5], [6, 0]]]
    expected = gs.Instance([[7, 4], [1, 9]], setup=setups, shop="parallel")
    assert gs.read(saved(VALLADA_RUIZ, "two.txt")) == expected


def test_any_format_takes_machines_and_json_keeps_them(saved):
    instance = seeded(5, 3, shop="unrelated+barred+available+own setups")
    instance = instance.replace(machines=["a", "b", "c"])
    assert gs.read(saved(json.dumps(to_json(instance), allow_nan=False), "one.json")) == instance
    plain = saved('{"duration": [1, 2], "due": [1, 1]}', "plain.json")
    assert gs.read(plain, machines=2, available="2=4").available.tolist() == [0, 4]
    book = saved(as_xlsx(Jobs=[["job", "p", "d"], ["A", 1, 2]]), "list.xlsx")
    assert gs.read(book, machines=3).machines == 3


@pytest.mark.parametrize("kind", ["tardiness", "unrelated"])
def test_generated_deadlines_can_be_kept(kind, cli):
    words = "--jobs", 4, "--count", 1, "--machines", 2, "--tardiness", 0.4, "--due-range", 0.6
    case = json.loads(
        cli("generate", kind, *words, "--deadline-share", 1, "--longest-setup", 9).stdout
    )
    assert gs.Instance(**case).shop == "parallel"
    assert oracle.optimum(case, {}) is not None


def test_each_machine_has_a_lane_and_a_load(cli, saved, tmp_path):
    instance = gs.read(saved(ORDERS), machines="Saw,Mill")
    with styled_figure(8, 4) as figure:
        ax = gs.plot_gantt(instance, gs.evaluate(instance, [[1, 0, 3], [2]]), figure.subplots())
        bars = sorted((*bar.vertices[0],) for bar in ax.collections[0].get_paths())
        assert [(start, int(top)) for start, top in bars] == [(0, 0), (0, 1), (2, 0), (6, 0)]
        assert [tick.get_text() for tick in ax.get_yticklabels()][:2] == ["Saw", "Mill"]
    options = "--machines", "<b>Saw,Mill", "--report", (page := tmp_path / "plan.html")
    cli("evaluate", saved(ORDERS), "B,A,D;C", *options, "--due-cv", 0.1)
    loads = re.findall(
        r"<tr><td>([^<]*)</td>.*?<td>(\d+%)</td><td class=\"bar\">", page.read_text()
    )
    assert loads == [("&lt;b&gt;Saw", "100%"), ("Mill", "67%")]
    assert "<b>Saw" not in page.read_text()


@pytest.mark.parametrize(
    ("name", "room", "shown"),
    [
        ("WO-1132", 5, "…1132"),
        ("WO-1132", 7, "WO-1132"),
        ("Door panel, left, lot 204", 16, "Door pane…ot 204"),
        ("Door panels", 5, "Door…"),
    ],
)
def test_a_shortened_order_number_keeps_its_last_digits(name, room, shown):
    assert label(name, room) == shown


def test_runs_are_stored_checked_and_repeated(cli, data, tmp_path):
    store, jobs = tmp_path / "runs", data / "presses.csv"
    (solved,) = cli("solve", jobs, "--store", store, "--json").objects
    cli("bench", data / "orders.csv", "--machines", 2, "--store", store, "--device", "cpu")
    given = ";".join(map(",".join, solved["sequences"]))
    cli("stability", jobs, "--sequence", given, "--reference", "none", "--store", store)
    runs = gs.load_runs(store)
    assert runs.machines.tolist() == [3, 2, 3]
    assert runs.sequences[0] == runs.sequences[2] == runs.schedule[0].queues(runs.sequence[0])
    (shown,) = cli("runs", "show", store, runs.id[0], "--json").objects
    assert shown["sequences"] == solved["sequences"]
    assert "3 runs: 0 wrong" in cli("runs", "verify", store).stdout
    assert cli("runs", "replay", store, "--device", "cpu").stdout.count("the same sequence") == 2
