"""Shop-floor rules in job lists and mapping files."""

import random
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sched as gs

pytestmark = pytest.mark.xdist_group("floor")
START, DAYS = "2027-04-05T00:00", ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
PRESSES = (
    "Order,Machine,Mould,Hours,Due\n"
    'A,P1,W1,5,2027-04-05 12:00\nB,"P1, P2",W1,6,2027-04-06 09:00\nC,P2,W2,6,2027-04-06 09:00\n'
)
CHANGES = "from,red,blue,green\nred,0,2,3\nblue,4,0,5\ngreen,6,7,0\n"
COLOURS = (
    "Order,Machine,Family,Hours,Due (h),Status\nA,P1,red,5,9,{}\nB,P1,blue,1,2,{}\nC,P2,red,2,2,\n"
)
ROUTED = (
    "Order,Op,Machine,Hours,Setup (h),Wait,Status,Due (h)\n"
    "A,1,Saw,2,1,2 days,{},9\nA,2,Mill,3,1,,{},9\nB,1,Saw,1,0,30 min,Open,4\nB,2,Mill,1,0,,Open,4\n"
)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "changes.csv").write_text(CHANGES)

    def read(content, **options):
        (tmp_path / "list.csv").write_text(content)
        return gs.read("list.csv", **options)

    return read


@given(seed=st.integers(0, 10**6))
def test_machines_work_in_the_hours_that_are_given(seed, tmp_path_factory):
    """Against the clock, in steps of 20 minutes."""
    draw, step = random.Random(seed), timedelta(minutes=20)
    start, machines = datetime(2027, 4, 5) + draw.randrange(500) * step, ["P1", "P2", "P3"]

    def shift():
        return draw.sample(range(7), draw.randint(2, 7)), draw.randrange(72), draw.randint(9, 70)

    def period():
        begin = start + draw.randint(-50, 600) * step
        return draw.choice(["", *machines]), begin, begin + draw.randint(1, 60) * step

    def written(machine, text):
        return f"{machine}=" * bool(machine) + text

    def clock(steps):
        return f"{datetime.min + steps * step:%H:%M}"

    shifts = {one: shift() for one in ["", *draw.sample(machines, draw.randint(1, 2))]}
    holidays = [(one, begin.date()) for one, begin, _ in (period() for _ in range(2))]
    stops, extra = [period() for _ in range(2)], [period() for _ in range(draw.randint(0, 2))]

    def works(machine, moment):
        def is_in(periods):
            return any(
                one in ("", machine) and begin <= moment < end for one, begin, end in periods
            )

        days, first, length = shifts.get(machine, shifts[""])
        dates = [moment.date() - timedelta(back) for back in (0, 1)]
        dates = [one for one in dates if not {("", one), (machine, one)} & set(holidays)]
        begins = [
            datetime(*one.timetuple()[:3]) + first * step for one in dates if one.weekday() in days
        ]
        in_shift = any(begin <= moment < begin + length * step for begin in begins)
        return is_in(extra) or (in_shift and not is_in(stops))

    path, lengths = (
        tmp_path_factory.mktemp("hours") / "list.csv",
        [draw.randint(1, 90) for _ in machines],
    )
    rows = [f"J{one},{one},{20 * own},{start}" for one, own in zip(machines, lengths, strict=True)]
    path.write_text("\n".join(["Order,Machine,Minutes,Due", *rows]))
    ranges = [[written(one, f"{a}..{b}") for one, a, b in own] for own in (stops, extra)]
    options = {
        "hours": [
            written(
                one, f"{','.join(DAYS[day] for day in days)} {clock(first)}-{clock(first + length)}"
            )
            for one, (days, first, length) in shifts.items()
        ],
        "holidays": [written(one, str(day)) for one, day in holidays] + ranges[0],
        "extra_hours": ranges[1],
    }
    late = {"calendar": 0, "working": 0}
    for machine, left in zip(machines, lengths, strict=True):
        moment = start
        while left:
            late["calendar"] += 1
            late["working"] += any(works(one, moment) for one in machines)
            left, moment = left - works(machine, moment), moment + step
    for lateness, steps in late.items():
        instance = gs.read(path, start=start, lateness=lateness, **options)
        assert gs.solve(instance, device="cpu").cost == pytest.approx(steps / 3, abs=1e-9)


def test_a_saturday_shift_does_not_raise_the_cost(read):
    orders = "Order,Hours,Due\nA,40,2027-04-05 16:00\nB,8,2027-04-09 16:00\n"
    options = {"start": START, "hours": "Mon-Fri 08:00-16:00"}
    usual = gs.evaluate(read(orders, lateness="calendar", **options), ["A", "B"])
    longer = gs.evaluate(read(orders, extra_hours="2027-04-10T08:00..16:00", **options), ["A", "B"])
    assert (usual.cost, longer.cost) == (96 + 72, 96 + 24)
    assert read(orders, **options).floor is None


def test_a_number_stays_the_same_moment_under_either_lateness(read):
    orders, options = "Order,Hours,Due (h),Release (h)\nA,4,8,8\n", {"hours": "08:00-16:00"}
    instance = read(orders, start=START, lateness="calendar", **options)
    assert (instance.due.tolist(), instance.release.tolist()) == ([16], [32])
    assert gs.solve(instance).cost == 20


def test_a_mapping_file_takes_hours_tools_and_families_from_tables(read, tmp_path):
    files = {
        "orders.csv": "Order,Centre,Mould,Colour,Hours,Due\n"
        "A,Small,W1,red,5,2027-04-05\nB,Small,w1,blue,6,2027-04-05\nC,Large,W2,red,1,2027-04-05\n",
        "presses.csv": "Centre,Press,Shifts,Off,Colour on\n"
        "Small,P1,Mon-Fri 06:00-14:00,,green\nSmall,P2,,2027-04-05,\nLarge,P3,,,blue\n",
        "moulds.csv": "Mould,Copies\nW1,2\nW2,\n",
        "shop.toml": """
            [[table]]
            file = "orders.csv"
            [[table]]
            file = "presses.csv"
            on = "Centre"
            [[table]]
            file = "moulds.csv"
            on = "Mould"
            [columns]
            job = "Order"
            machine = "Press"
            duration = "Hours"
            due = "Due"
            family = "Colour"
            tool = "Mould"
            tool_count = "Copies"
            machine_hours = "Shifts"
            machine_holidays = "Off"
            mounted = "Colour on"
            [options]
            start = "2027-04-05T00:00"
            setups = "changes.csv"
            hours = { "" = "Mon-Fri 08:00-16:00", Large = "Mon-Sun 10:00-12:00" }
        """,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    instance = gs.read("shop.toml")
    firsts = {name: own[0] for name, own in instance.downtime.items()}
    assert firsts == {"P1": [0, 6], "P2": [0, 32], "P3": [0, 10]}
    assert (instance.tool, instance.tool_count) == (["W1", "W1", "W2"], {"W1": 2})
    assert instance.initial_setup.tolist() == [[6, 7, 6], [0, 0, 0], [4, 0, 4]]


def test_a_mould_that_is_not_used_as_one_is_warned_of_only_if_it_clashes(read, cli):
    def warnings(content, *words):
        read(content, start=START)
        (found,) = cli("solve", "list.csv", "--start", START, "--json", *words).objects
        return [one for one in found["warnings"] if "as a tool" in one]

    content = "Order,Machine,Die no,Hours,Due\nA,P1,W1,5,2027-04-05\nB,P2,W1,6,2027-04-05\n"
    assert "'W1' for 'A' and 'B'" in warnings(content)[0]
    assert not warnings(content.replace("P2,W1", "P2,W2"))
    assert not warnings(content, "--column", "tool=")
    assert not warnings(content, "--column", "tool=Die no", "--tool-count", "2")


def test_a_tool_may_be_the_family_too(read):
    content = COLOURS.format("", "").replace("Family", "Mould")
    instance = read(content, columns={"tool": "Mould"}, setups="changes.csv", tool_count="red=2")
    assert (instance.tool, instance.tool_count) == (["red", "blue", "red"], {"red": 2})
    assert gs.evaluate(instance, [["A", "B"], ["C"]]).finish.tolist() == [5, 8, 2]


def test_a_running_order_stays_and_leaves_its_family_mounted(read):
    options = {"setups": "changes.csv", "mounted": ["P1=green", "P2=blue"]}
    instance = read(COLOURS.format("Running", "In progress"), **options)
    assert instance.fixed == [[0, 0, "P1", 0]]
    assert gs.solve(instance).schedule.finish.tolist() == [5, 8, 6]
    assert not read(COLOURS.format("Running", ""), columns={"running": ""}).fixed
    assert not read(COLOURS.format("Not running", "Started")).fixed


def test_a_running_order_starts_with_its_machine_where_a_column_names_that(read):
    content = PRESSES.replace("Due", "Due,On").replace("09:00\n", "09:00,P2\n", 1)
    options = {"start": START, "hours": "P2=06:00-14:00", "columns": {"running": "On"}}
    assert read(content, **options).fixed == [[1, 0, "P2", 6]]
    unplaced = read(content.replace(",P2\n", ",yes\n"), **options)
    assert not unplaced.fixed
    assert any("row 3" in one and "which machine" in one for one in unplaced.origin.warnings)


def test_waits_run_through_the_night_and_a_running_step_needs_no_setup(read):
    options = {"columns": {"lag": "Wait"}, "start": START, "hours": "08:00-16:00"}
    instance = read(ROUTED.format("Running", "Open"), **options)
    assert (instance.lag, instance.fixed) == ([[48], [0.5]], [[0, 0, "Saw", 8]])
    assert gs.solve(instance).schedule.finish.tolist() == [62, 12.5]
    assert not read(ROUTED.format("Running", "Running")).fixed


def test_an_order_that_may_not_pause_goes_where_it_fits(read):
    content = 'Order,Machine,Hours,Pauses,Due\nA,"P1,P2",10,no,2027-04-05\nB,P1,3,,2027-04-05\n'
    hours = ["08:00-16:00", "P2=Fri 06:00-22:00"]
    instance = read(content, columns={"may_pause": "Pauses"}, start=START, hours=hours)
    assert gs.solve(instance, "late-jobs").schedule.finish.tolist() == [4 * 24 + 16, 11]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PRESSES, {"hours": "P9=06:00-14:00"}, "--hours: 'P9' is none of the machines 'P1', 'P2'"),
        (PRESSES, {"hours": "P1=early"}, "working hours 'early'"),
        (PRESSES, {"holidays": "P1=soon"}, "the holiday 'soon'"),
        (PRESSES, {"extra_hours": "2027-04-10"}, "extra hours need their times"),
        (PRESSES, {"extra_hours": "P1=Sat 6:00"}, "the extra hours"),
        (PRESSES, {"lateness": "never"}, "lateness"),
        (PRESSES, {"tool_count": "W1=2"}, "needs the tools"),
        (PRESSES, {"tool_count": "W1=0"}, "--tool-count W1"),
        (PRESSES, {"mounted": "P1=W1"}, "needs changeover times"),
        (PRESSES, {"columns": {"may_pause": "Mould"}}, "row 2, column 'Mould': 'W1' is neither"),
        (PRESSES, {"columns": {"machine_hours": "Mould"}}, "row 4, column 'Mould': 'P2' has anot"),
        (PRESSES, {"columns": {"due": "Hours", "duration": "Hours"}}, "cannot be both"),
        (PRESSES.replace(",5,", ",50000,"), {"hours": "P1=06:00-14:00"}, "must fit into"),
        (
            PRESSES.replace("W1", "no").replace("W2", "yes"),
            {"columns": {"may_pause": "Mould"}, "hours": "08:00-12:00"},
            "row 2, column 'Mould': 'A' may not pause, but takes 5 hours",
        ),
        (COLOURS.format("Running", "Running"), {}, "row 3.*'A', 'B' are all running on 'P1'"),
        (COLOURS.format("", ""), {"setups": "changes.csv", "mounted": "P1=pink"}, "'pink'"),
    ],
)
def test_rules_that_cannot_hold_are_refused(read, content, options, message):
    with pytest.raises(gs.InputError, match=f"list.csv: .*{message}"):
        read(content, start=START, **options)


def test_a_decimal_comma_beside_two_machines_is_a_decimal(read):
    instance = read("Order;Machine;Hours;Due\nA;P1, P2;6,5;9\nB;P1;2;4\n")
    assert instance.duration[0].tolist() == [6.5, 6.5]


@pytest.mark.parametrize("role", ["machine_holidays", "extra_hours"])
def test_a_cell_is_never_read_as_the_name_of_a_file(tmp_path, monkeypatch, role):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "off.txt").write_text("2027-04-06T08:00..12:00")
    (tmp_path / "list.csv").write_text(
        "job,machine,duration (h),due,off\na,P1,2,2027-04-07,off.txt\nb,P2,2,2027-04-07,\n"
    )
    with pytest.raises(gs.InputError, match=r"row 2.*'off\.txt'"):
        gs.read("list.csv", start="2027-04-05T06:00", columns={role: "off", "machine": "machine"})
