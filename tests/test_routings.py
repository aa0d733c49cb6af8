"""Routes in job lists: through a mapping file under any titles, and with none under plain ones."""

import random
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sched as gs
import layouts
from test_shop_exports import printed_options, read
from workbooks import as_xlsx


@pytest.mark.parametrize("layout", layouts.LAYOUTS, ids=lambda one: one.__name__)
@given(seed=st.integers(0, 10**9))
def test_each_layout_is_read_back_through_a_mapping_file(layout, seed, tmp_path):
    rng = random.Random(seed)
    orders = [
        {"Nalog": f"N-{number}", "Rok": rng.randint(0, 300), "Vaga": rng.randint(1, 5)}
        for number in rng.sample(range(1000), rng.randint(1, 7))
    ]
    written = layout(rng, orders)
    found = gs.read(layouts.save(rng, written, tmp_path), strict=True)
    jobs = zip(found.names, found.routes, found.due, found.weight, strict=True)
    assert {name: tuple(rest) for name, *rest in jobs} == {
        order["Nalog"]: (route, order["Rok"], order["Vaga"])
        for order, route in zip(orders, written.routes, strict=True)
    }


def cells(text):
    """Rows are parted by " / ", and cells by commas."""

    def value(cell):
        return float(cell) if cell.replace(".", "", 1).isdecimal() else cell or None

    return [list(map(value, row.strip().split(","))) for row in text.split(" / ")]


def saved(folder, tables):
    if isinstance(tables, str):
        (path := folder / "list.csv").write_text(tables.replace(" / ", "\n"))
    else:
        sheets = {name: cells(text) for name, text in tables.items()}
        (path := folder / "list.xlsx").write_bytes(as_xlsx(**sheets))
    return path


def work_of(instance):
    """As routes, whatever the shop."""
    if instance.routes:
        return instance.routes
    rows = instance.duration.reshape(len(instance), -1).repeat(
        instance.machines if instance.duration.ndim == 1 else 1, 1
    )
    return [
        [
            {
                name: time
                for name, time in zip(instance.machine_names, row, strict=True)
                if time == time
            }
        ]
        for row in rows
    ]


TWO = [[{"Saw": 3}, {"Mill": 4}], [{"Mill": 2}, {"Saw": 1}]]
CHOICE = [[{"Saw": 3}, {"Mill": 4, "Lathe": 5}], [{"Mill": 2}, {"Saw": 1}]]
NUMBERED = [[{"1": 3}, {"2": 4}], [{"2": 2}, {"1": 1}]]
ORDERS = "Order,Item,Qty,Due / A,x,1,8 / B,y,1,4"
STEPS = "Order,Op,Machine,Hours / A,10,Saw,3 / A,20,Mill,4 / B,10,Mill,2 / B,20,Saw,1"
HEAD = "Order,Op,Machine,Hours,Due / "
PLAIN = {
    "named steps, as listed": (
        "Job,Operation,Machine,Time,Due / A,cut,Saw,3,8 / B,face,Mill,2,4 / A,bore,Mill,4,8 / "
        "B,cut,Saw,1,4",
        TWO,
    ),
    "numbers beside names": (
        "Job,Operation,Seq,Resource,Duration,Due / A,bore,2,Mill,4,8 / A,cut,1,Saw,3,8 / "
        "B,face,1,Mill,2,4 / B,cut,2,Saw,1,4",
        TWO,
    ),
    "numbers with exponents": (
        HEAD + "A,1.00E+02,Mill,4,8 / A,2.00E+01,Saw,3,8 / B,1,Mill,2,4 / B,2,Saw,1,4",
        TWO,
    ),
    "an order named once": (
        "Order,Due,Op no,Work center,Hours / A,8,0010,Saw,3 / ,,0020,Mill,4 / "
        "B,4,0010,Mill,2 / ,,0020,Saw,1 / Total,,,,10",
        TWO,
    ),
    "numbers for everything": (
        "job_id,operation_id,machine_id,processing_time,due_date / A,0,1,3,8 / A,1,2,4,8 / "
        "B,0,2,2,4 / B,1,1,1,4",
        NUMBERED,
    ),
    "a quantity and a setup": (
        "Order,Qty,Step,Machine,Setup (h),Hours per piece,Due (h) / A,2,1,Saw,1,1,8 / "
        "A,,2,Mill,,2, / B,4,1,Mill,0,0.5,4 / B,,2,Saw,0,0.25,",
        TWO,
    ),
    "a finished step and a cancelled order": (
        "Order,Op,Machine,Hours,Status,Due / A,5,Mill,9,Done,8 / A,10,Saw,3,Open,8 / "
        "A,20,Mill,4,Open,8 / C,10,Saw,1,Cancelled,3 / C,20,Mill,1,Cancelled,3 / "
        "B,10,Mill,2,Open,4 / B,20,Saw,1,Open,4",
        TWO,
    ),
    "a state in an order's first row": (
        "Order,Op,Machine,Hours,Status,Due / A,10,Saw,3,Open,8 / A,20,Mill,4,, / "
        "C,10,Saw,1,Cancelled,3 / C,20,Mill,1,, / B,10,Mill,2,Open,4 / B,20,Saw,1,,",
        TWO,
    ),
    "components": (
        "Order,Op,Machine,Hours,Component,Due / A,1,Saw,3,bar,8 / A,1,Saw,3,oil,8 / "
        "A,2,Mill,4,bit,8 / B,1,Mill,2,bar,4 / B,2,Saw,1,oil,4",
        TWO,
    ),
    "a machine beside its work centre": (
        "Order,Op,Work centre,Machine,Hours,Due / A,1,C,Saw,3,8 / A,2,M,Mill,4,8 / "
        "A,2,M,Lathe,5,8 / B,1,M,Mill,2,4 / B,2,C,Saw,1,4",
        CHOICE,
    ),
    "alternatives with times": (
        "Order,Op,Machines,Due / A,1,Saw:3,8 / A,2,Mill:4|Lathe:5,8 / B,1,Mill:2,4 / B,2,Saw:1,4",
        CHOICE,
    ),
    "alternatives beside times": (
        "Order,Op,Machines,Hours,Due / A,1,Saw,3,8 / A,2,Mill;Lathe,4;5,8 / B,1,Mill,2,4 / "
        "B,2,Saw,1,4",
        CHOICE,
    ),
    "alternatives in pairs": (
        "Order,Op,Machine 1,Time 1,Machine 2,Time 2,Due / A,1,Saw,3,,,8 / "
        "A,2,Mill,4,Lathe,5,8 / B,1,Mill,2,,,4 / B,2,Saw,1,,,4",
        CHOICE,
    ),
    "alternatives in columns": (
        "Order,Op,Saw time,Mill time,Lathe time,Due / A,1,3,,,8 / A,2,,4,5,8 / B,1,,2,,4 / "
        "B,2,1,,,4",
        CHOICE,
    ),
    "pairs by name": (
        "Job,Op1 machine,Op1 time,Op2 machine,Op2 time,Due / A,Saw,3,Mill,4,8 / B,Mill,2,Saw,1,4",
        TWO,
    ),
    "pairs in another order, as pandas writes them": (
        "Job,Time2,Machine2,Time1,Machine1,Due / A,4,2.0,3,1,8 / B,1,1.0,2,2,4",
        NUMBERED,
    ),
    "pairs with the same titles": (
        "Job,Machine,Time,Machine,Time,Due / A,Saw,3,Mill,4,8 / B,Mill,2,Saw,1,4",
        TWO,
    ),
    "a route over columns": (
        "Job,Step 1,Step 2,Mill time,Saw time,Due / A,Saw,Mill,4,3,8 / B,Mill,Saw,2,1,4",
        TWO,
    ),
    "a route with times": (
        "Job,Routing,Due / A,Saw(3) > Mill(4) | Lathe(5),8 / B,Mill(2) > Saw(1),4",
        CHOICE,
    ),
    "a route of pairs": (
        'Job,Operations,Due / A,"[(1, 3), (2, 4)]",8 / B,"[(2, 2), (1, 1)]",4',
        NUMBERED,
    ),
    "a route beside its times": (
        "Job,Machine sequence,Processing times,Due / A,1-2,3-4,8 / B,2-1,2-1,4",
        NUMBERED,
    ),
    "a route and bare machines": (
        "Job,Route,Mill,Saw,Due / A,Saw-Mill,4,3,8 / B,Mill-Saw,2,1,4",
        TWO,
    ),
    "a route and times by step": (
        "Job,Route,Step 1 time,Step 2 time,Due / A,Saw>Mill,3,4,8 / B,Mill>Saw,2,1,4",
        TWO,
    ),
    "operations beside orders": ({"Operations": STEPS, "Orders": ORDERS}, TWO),
    "keys under other titles": (
        {
            "Orders": ORDERS,
            "Routing": (
                "Part no,Op,Machine,Hours per piece / X,1,Saw,3 / ,2,Mill,4 / y,1,Mill,2 / ,2,Saw,1"
            ),
        },
        TWO,
    ),
    "a route for each product": (
        {"Orders": ORDERS, "Items": "Item,Route / x,Saw:3 > Mill:4 / y,Mill:2 > Saw:1"},
        TWO,
    ),
    "two matrices with the same titles": (
        {
            "Machines": "Job,O1,O2 / A,1,2 / B,2,1",
            "Times": "Job,O1,O2 / A,3,4 / B,2,1",
            "Due": "Job,Due / A,8 / B,4",
        },
        NUMBERED,
    ),
    "a matrix of times by machine": (
        {
            "Sequence": "Job,Step 1,Step 2 / A,M1,M2 / B,M2,M1",
            "Times": "Job,M1,M2,Due / A,3,4,8 / B,1,2,4",
        },
        [[{"M1": 3}, {"M2": 4}], [{"M2": 2}, {"M1": 1}]],
    ),
    "machines that are counted": (
        {"Orders": ORDERS, "Steps": STEPS, "Shop": "Machine,Number of machines / Saw,1 / Mill,2"},
        [[{"Saw": 3}, {"Mill 1": 4, "Mill 2": 4}], [{"Mill 1": 2, "Mill 2": 2}, {"Saw": 1}]],
    ),
    "machines in one cell": (
        {
            "Orders": ORDERS,
            "Steps": STEPS.replace("Machine", "Work centre"),
            "Shop": "Work centre,Machines / Saw,S / Mill,M1;M2",
        },
        [[{"S": 3}, {"M1": 4, "M2": 4}], [{"M1": 2, "M2": 2}, {"S": 1}]],
    ),
    "an efficiency in percent": (
        {"Orders": ORDERS, "Steps": STEPS, "Shop": "Machine,Efficiency % / Saw,50 / Mill,80"},
        [[{"Saw": 6}, {"Mill": 5}], [{"Mill": 2.5}, {"Saw": 2}]],
    ),
    "a speed, for orders that fit any machine": (
        {"Orders": "Order,Hours,Due / A,4,8 / B,2,4", "Machines": "Machine,Speed / P1,1 / P2,2"},
        [[{"P1": 4, "P2": 2}], [{"P1": 2, "P2": 1}]],
    ),
    "a rate for each machine": (
        {
            "Orders": "Order,Qty,Line,Due (h) / A,40,L1;L2,8 / B,20,L2,4",
            "Lines": "Line,Pieces per hour / L1,10 / L2,20",
        },
        [[{"L1": 4, "L2": 2}], [{"L2": 1}]],
    ),
    "whole cycles": (
        "Order,Qty,Cavities,Cycle time (h),Due (h) / A,9,4,1,8 / B,8,4,2,4",
        [[{"1": 3}], [{"1": 4}]],
    ),
    "whole cycles of what is left": (
        {
            "Orders": "Order,Product,Qty,Qty done,Due (h) / A,x,10,1,8 / B,y,8,4,4",
            "Products": "Product,Pieces per cycle,Cycle time (h) / x,4,1 / y,4,2",
        },
        [[{"1": 3}], [{"1": 2}]],
    ),
    "stages that are counted": (
        {
            "Orders": "Order,Cutting time,Sewing time,Due / A,3,4,8 / B,2,1,4",
            "Stages": "Stage,Machines / Sewing,1 / Cutting,2",
        },
        [
            [{"Cutting 1": 3, "Cutting 2": 3}, {"Sewing": 4}],
            [{"Cutting 1": 2, "Cutting 2": 2}, {"Sewing": 1}],
        ],
    ),
    "a route of a lorry": (
        "Order,Route,Hours,Due / A,North - East,3,8 / B,South - East,2,4",
        [[{"1": 3}], [{"1": 2}]],
    ),
    "sheets that add nothing": (
        {
            "Orders": "Order,Customer,Hours,Due / A,Acme,3,8 / B,Bolt,2,4",
            "Customers": "Customer,City,Priority / Acme,Rome,1 / Bolt,Oslo,2",
            "Last week": "Order,Machine / A,P1 / B,P2",
        },
        [[{"1": 3}], [{"1": 2}]],
    ),
}


@pytest.mark.parametrize("name", PLAIN)
def test_plain_titles_need_no_mapping_and_their_draft_reads_alike(name, tmp_path, cli):
    tables, routes = PLAIN[name]
    found = gs.read(path := saved(tmp_path, tables), strict=True)
    assert (found.names, work_of(found), found.due.tolist()) == (("A", "B"), routes, [8, 4])
    cli("inspect", path, "--output", tmp_path / "shop.toml")
    assert gs.read(tmp_path / "shop.toml", strict=True) == found


FAMILIES = "Order,Family,Hours,Due / A,red,1,9 / B,red,1,9 / C,blue,1,9"


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        ({"Orders": FAMILIES, "Families": "Family,Setup time / red,2 / blue,3 / green,7"}, ""),
        ({"Orders": FAMILIES, "Changes": "Family,Hours / red,2 / blue,3"}, "--setups Changes"),
        ("Order,Family,Changeover,Hours,Due / A,red,2,1,9 / B,red,2,1,9 / C,blue,3,1,9", ""),
        (
            "Order,Family,X,Hours,Due / A,red,2,1,9 / B,red,,1,9 / C,blue,3,1,9",
            "--column change_time=X",
        ),
    ],
)
def test_one_changeover_time_for_each_family(tables, options, tmp_path):
    found = read(saved(tmp_path, tables), "--strict", *shlex.split(options))
    assert gs.evaluate(found, [0, 1, 2]).finish.tolist() == [3, 4, 8]
    assert gs.evaluate(found, [0, 2, 1]).finish.tolist() == [3, 10, 7]


def test_rows_keep_their_numbers_when_others_are_left_out(tmp_path):
    found = gs.read(saved(tmp_path, "p,d,Status / 1,2,done / 3,4,open / 5,6,open"))
    assert (found.names, found.origin.other_names) == (("2", "3"), {"1": None})


def test_changeovers_hold_on_each_machine_of_a_route(tmp_path):
    orders = "Order,Family,Due / A,red,8 / B,blue,4"
    tables = {"Orders": orders, "Steps": STEPS, "Changes": ",red,blue / red,0,5 / blue,1,0"}
    found = gs.read(saved(tmp_path, tables), strict=True)
    assert gs.evaluate(found, [[0, 1], [0, 1]]).finish.tolist() == [7, 15]


REFUSED = {
    "names 2 columns, and there are 3": (
        "Job,Time1,Machine2,Time2,Machine3,Time3,Due / A,1,1,3,2,4,8 / B,2,2,2,1,1,4"
    ),
    "row 3, column 'Hours': 'A' has another value in row 2": HEAD
    + "A,1,Saw,3,8 / A,1,Saw,4,8 / A,2,Mill,1,8",
    "row 3, column 'Machine': the step has no machine": HEAD + "A,1,Saw,3,8 / A,2,,4,8",
    "row 3, column 'Op': the cell is empty": HEAD + "A,1,Saw,3,8 / A,,Mill,4,8",
    "'2O' is not a number, as the other steps are": HEAD
    + "A,10,Saw,3,8 / A,2O,Mill,4,8 / A,30,Saw,1,8 / A,x,Saw,1,8 / A,50,Saw,1,8",
    "but it holds for the whole order": (
        "Order,Op,Machine,Hours,Due,Weight / A,1,Saw,3,8,1 / A,2,Mill,4,8,2"
    ),
    "column 'Time2': 'Mill' has no time": (
        "Job,Machine1,Time1,Machine2,Time2,Due / A,Saw,3,Mill,,8 / B,Mill,2,Saw,1,4"
    ),
    "'Lathe' is none of the machines": (
        "Job,Route,Saw time,Mill time,Due / A,Saw>Mill,3,4,8 / B,Mill>Lathe,1,2,4"
    ),
    "it names 3 machines, beside 2 time(s)": (
        "Job,Route,Times,Due / A,Saw>Mill,3;4,8 / B,Mill>Saw>Mill,1;2,4"
    ),
    "That leaves 1 order(s) without a partner: B": {
        "Orders": ORDERS,
        "Steps": STEPS.replace("B", "Bb"),
    },
    "sheet 'Shop' has no row with 'Machine' = 'Mill'": {
        "Orders": ORDERS,
        "Steps": STEPS,
        "Shop": "Machine,Speed / Saw,2 / Drill,1",
    },
    "'A' is also the name in": {"Orders": ORDERS + " / A,x,1,9", "Steps": STEPS},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_faults_are_named_and_point_to_inspect(cause, tmp_path):
    with pytest.raises(gs.InputError) as refusal:
        gs.read(path := saved(tmp_path, REFUSED[cause]))
    assert cause in str(refusal.value)
    assert f"gpu-sched inspect {path}" in str(refusal.value).splitlines()[-1]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (HEAD + "A,1,Saw,3,5 / A,2,Mill,4,8", "Only that of the last step counts"),
        (HEAD + "A,1,Saw,3,8 / A,1,Saw,3,8 / A,2,Mill,4,8", "the same step twice"),
        (HEAD + "A,1.10,Mill,4,8 / A,1.2,Saw,3,8", "Step 1.2 is taken to come before"),
        (HEAD + "A,1a,Saw,3,8 / A,1b,Mill,4,8", "are taken for two steps"),
        ("Job,Route,Saw time,Mill time,Lathe time,Due / A,Saw>Mill,3,4,5,8", "does not pass Lathe"),
    ],
)
def test_what_is_passed_over_gives_a_warning(content, warning, tmp_path):
    found = gs.read(saved(tmp_path, content))
    assert (found.routes, found.due.tolist()) == (TWO[:1], [8])
    assert [warning in text for text in found.origin.warnings] == [True]


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        (
            "Order,Machine,Hours,Due / A,Saw,3,8 / A,Mill,4,8 / B,Mill,2,4",
            {0: [TWO[0], TWO[1][:1]], -1: [[{"Saw": 3, "Mill": 4}], [{"Mill": 2}]]},
        ),
        (
            "Order,Item,Op,Machine,Hours,Due / A,x,1,Saw,3,8 / A,x,2,Mill,4,8 / "
            "A,y,1,Mill,2,8 / A,y,2,Saw,1,8",
            {0: TWO},
        ),
        ("Order,Step,Hours,Due / A,Saw,3,8 / A,Mill,4,8 / B,Mill,2,4 / B,Saw,1,4", {-1: TWO}),
        ("Job,Saw time,Mill time,Due / A,3,4,8 / B,,2,4", {-1: [TWO[0], TWO[1][:1]]}),
    ],
)
def test_rows_that_can_be_read_in_two_ways_are_asked_about(content, readings, tmp_path):
    with pytest.raises(gs.InputError) as refusal:
        read(path := saved(tmp_path, content))
    answers = printed_options(refusal.value)
    assert {at: work_of(read(path, *answers[at])) for at in readings} == readings


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_a_plan_has_the_users_columns_and_is_read_back(kind, tmp_path, cli):
    steps = STEPS.replace("Op,", "Step,")
    path, plan = saved(tmp_path, {"Orders": ORDERS, "Steps": steps}), tmp_path / f"plan.{kind}"
    cli("solve", path, "--output", plan, "--device", "cpu")
    assert cli("evaluate", path, plan, "--json").objects[0]["cost"] == 0
    assert cli("evaluate", path, plan, "--where", "Item=y", "--json").objects[0]["cost"] == 0
    if kind == "csv":
        titles, *rows = (line.split(",") for line in plan.read_text().splitlines())
        last = dict(zip(titles, rows[-1], strict=True))
        assert (last["machine"], last["Item"], last["Step in the list"]) in [
            ("Mill", "x", "20"),
            ("Saw", "y", "20"),
        ]
