"""Job lists of each kind that shops export, with what each must be read as.

All hold the same four orders, unless a case says otherwise. A case that is refused names the first
words of the cause, and is read once an option that the refusal prints has been added.
"""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from workbooks import as_csv, as_ods, as_xlsx

NAMES = ["N-1", "N-2", "N-3", "N-4"]
HOURS, DUE = [3, 1.5, 5, 2], [4, 3, 9, 12]
MINUTES = [180, 90, 300, 120]
PLAIN = {"names": NAMES, "duration": HOURS, "due": DUE}
START = "--start 2027-06-07T00:00"
DATED = PLAIN | {"due": [24, 48, 48, 96]}
DAYS = [date(2027, 6, day) for day in (7, 8, 8, 10)]
TWO_OPEN = {"names": ["N-1", "N-3"], "duration": [3, 5], "due": [4, 9]}
RANKED = PLAIN | {"weight": [3, 1, 2, 1]}
UNDATED = PLAIN | {"undated": [0, 1, 0, 1], "due": [4, 220, 9, 220]}
FLOW = PLAIN | {"duration": list(zip(HOURS, [1, 2, 3, 4], strict=True))}
UNRELATED = PLAIN | {
    "duration": list(zip(HOURS, [None, 2, None, 4], strict=True)),
    "shop": "parallel",
}
OWN_SETUPS = PLAIN | {"setup": [[0.5, 0.25, 1, 0]] * 4, "initial_setup": [0.5, 0.25, 1, 0]}
FAMILIES = ["red", "blue", "red", "blue"]
CHANGES = PLAIN | {
    "setup": [[0, 0.5, 0, 0.5], [1.5, 0, 1.5, 0]] * 2,
    "initial_setup": [0] * 4,
}


class Case(NamedTuple):
    content: str | bytes
    expected: dict[str, Any] = PLAIN
    options: str = ""
    refusal: str = ""
    answer: int = 0
    """Which of the refusal's options gives what is expected."""
    setups: str | bytes | None = None


def on_machines(names, *allowed):
    """Each order has a text with the numbers of its machines."""
    duration = [
        [time if str(machine) in own else None for machine in range(len(names))]
        for time, own in zip(HOURS, allowed, strict=True)
    ]
    return PLAIN | {"duration": duration, "machines": list(names), "shop": "parallel"}


def rows(titles, *columns):
    return [titles.split("|"), *map(list, zip(*columns, strict=True))]


def listed(titles, *more):
    """Name, duration and due date, and further columns."""
    return rows(titles, NAMES, HOURS, DUE, *more)


def text(titles, *columns, **style):
    return as_csv(rows(titles, *columns), **style)


def book(titles, *columns):
    return as_xlsx(Export=[["Open orders"], [], *([None, *row] for row in rows(titles, *columns))])


def plain_text(titles, *more):
    return as_csv(listed(titles, *more))


def plain_book(titles, *more):
    return book(titles, NAMES, HOURS, DUE, *more)


HARD = PLAIN | {"deadline": [None, 6, None, 14]}
NO_DUE = {"names": NAMES, "duration": HOURS}
LINE, SAW = FLOW | {"family": [0, 1, 0, 1], "initial_setup": [0] * 4}, [[0, 2], [3, 0]]
LINE_LIST = text("job|Saw time|Paint time|d|Family", NAMES, HOURS, [1, 2, 3, 4], DUE, FAMILIES)

# For each kind: text files, workbooks, and near misses that must not set its rule off.
KINDS = {
    "time per piece": [
        Case(
            text("job|Qty|Run time (s)|Due (h)", NAMES, [900] * 4, [12, 6, 20, 8], DUE),
            refusal="'Run time (s)' may be the time of one piece",
        ),
        Case(
            text("job|Erä|Cycle time (s)|Due (h)", NAMES, [900] * 4, [12, 6, 20, 8], DUE),
            refusal="'Cycle time (s)' is a time per piece",
        ),
        Case(
            text(
                "job|Qty|Cycle (s)|Teardown (min)|Due (h)",
                NAMES,
                [900] * 4,
                [10, 4, 18, 6],
                [30] * 4,
                DUE,
            ),
            refusal="'Teardown (min)' may take",
        ),
        Case(
            text(
                "Due (h)|Min/100 pcs|WO|Order qty",
                DUE,
                [9, 4.5, 12, 8],
                NAMES,
                [2000, 2000, 2500, 1500],
            )
        ),
        Case(
            text(
                "Auftrag|Menge|Stückzeit [min]|Termin [Std]",
                NAMES,
                [60, 36, 200, 48],
                [3, 2.5, 1.5, 2.5],
                DUE,
                separator=";",
                decimal=",",
            )
        ),
        Case(
            text(
                "job|qty|time|due (h)",
                NAMES,
                ["900 pcs"] * 4,
                ["12 s/pc", "6 s/pc", "20 s/pc", "8 s/pc"],
                DUE,
            )
        ),
        Case(
            book(
                "Lot|Pieces|Hours per 1,000|Due (h)",
                NAMES,
                [1500, 500, 2000, 4000],
                [2, 3, 2.5, 0.5],
                DUE,
            )
        ),
        Case(book("製番|数量|1個あたり時間(秒)|納期(時間)", NAMES, [900] * 4, [12, 6, 20, 8], DUE)),
        Case(
            book(
                "Order|Qty|Unit time|Time unit|Base qty|Due (h)",
                NAMES,
                [300] * 4,
                [6, 0.5, 1, 24],
                ["MIN", "H", "MIN", "S"],
                [10, 100, 1, 1],
                DUE,
            )
        ),
        Case(text("job|Length (m)|Run (min/m)|due (h)", NAMES, [90, 45, 150, 60], [2] * 4, DUE)),
        Case(text("job|qty|Cycle (mm:ss)|due (h)", NAMES, [72, 36, 120, 48], ["2:30"] * 4, DUE)),
        Case(
            text("job|Lote|Tek|due", NAMES, [6, 3, 10, 4], [0.5] * 4, DUE),
            options="--column quantity=Lote --column duration=Tek",
        ),
        Case(
            text("job|Wieviel|sec/pc|due (h)", NAMES, [900] * 4, [12, 6, 20, 8], DUE),
            refusal="'sec/pc' is a time per piece",
        ),
        Case(
            book("job|Qty|Cycle time (s)|Due", NAMES, [900] * 4, [12, 6, 20, 8], DUE),
            refusal="'Due' names no unit",
        ),
        Case(
            text("job|Qty|Time per piece|Due (h)", NAMES, [900] * 4, [12, 6, 20, 8], DUE),
            refusal="'Time per piece' names no unit",
        ),
        Case(
            text(
                "job|Order qty|Open qty|s/pc|due (h)",
                NAMES,
                [999] * 4,
                [900] * 4,
                [12, 6, 20, 8],
                DUE,
            ),
            refusal="'s/pc' is a time per piece, and 'Order qty' and 'Open qty'",
            answer=1,
        ),
        Case(
            plain_text("job|Standard time|due|Qty", [7, 8, 9, 5]),
            refusal="'Standard time' can be the time of a job or of one piece",
        ),
        Case(
            plain_text("job|Cycle time (h)|due (h)|Qty", [700, 800, 900, 500]),
            refusal="'Cycle time (h)' seems to be the time of one piece",
        ),
    ],
    "time per piece, near miss": [
        Case(plain_book("Auftrag|Dauer (Std.)|Fällig in (Std.)|Menge", [7, 8, 9, 5])),
        Case(plain_text("job|Cycle time (h)|due (h)|Scrap qty", [1, 0, 3, 2])),
        Case(plain_text("job|Processing time|due|Quantity", [700, 800, 900, 500])),
        Case(plain_text("job|Cycle time|due")),
        Case(plain_book("job|Total hours|due|Qty|Cycle time (s)", [900] * 4, [12, 6, 20, 8])),
        Case(
            text(
                "job|Run time (s)|Qty|Total hours|due", NAMES, [12, 6, 20, 8], [900] * 4, HOURS, DUE
            )
        ),
    ],
    "rate": [
        Case(
            text(
                "Commande|Quantité|Cadence (pièces/min)|Échéance (h)",
                NAMES,
                [900, 450, 3000, 240],
                [5, 5, 10, 2],
                DUE,
                separator="\t",
            )
        ),
        Case(text("job|UPH|Units|due (h)", NAMES, [100, 200, 50, 25], [300, 300, 250, 50], DUE)),
        Case(
            book(
                "Batch|Weight (t)|Throughput (kg/h)|Due (h)",
                NAMES,
                [1.5, 0.6, 2, 1],
                [500, 400, 400, 500],
                DUE,
            )
        ),
        Case(
            book(
                "Roll|Length (m)|Speed (m/min)|Due (h)",
                NAMES,
                [9000, 1800, 3000, 4800],
                [50, 20, 10, 40],
                DUE,
            )
        ),
        Case(
            text(
                "job|qty|speed|due (h)",
                NAMES,
                [300, 300, 250, 50],
                ["100/h", "200/h", "50/h", "25/h"],
                DUE,
            )
        ),
        Case(
            text("job|qty|rate|due", NAMES, [300, 300, 250, 50], [100, 200, 50, 25], DUE),
            refusal="there is no duration column",
        ),
    ],
    "rate, near miss": [
        Case(plain_text("job|hours|due|qty|Rate ($/h)", [9, 8, 7, 6], [55, 55, 70, 70])),
        Case(plain_book("job|duration|due|qty|Rate", [9, 8, 7, 6], [55, 55, 70, 70])),
    ],
    "setup and run": [
        Case(
            text("job|Set-up (min)|Run (h)|due (h)", NAMES, [30, 15, 60, ""], HOURS, DUE),
            OWN_SETUPS,
        ),
        Case(
            book(
                "Zlecenie|Czas obróbki|Czas przezbrojenia|Czas łączny|Termin",
                NAMES,
                HOURS,
                [0.5, 0.25, 1, 0],
                [3.5, 1.75, 6, 2],
                DUE,
            ),
            OWN_SETUPS,
        ),
        Case(
            book(
                "job|Qty|Setup (min)|Run (min/pc)|Due (h)",
                NAMES,
                [60] * 4,
                [30, 15, 60, 0],
                HOURS,
                DUE,
            ),
            OWN_SETUPS,
        ),
        Case(
            plain_text("job|p|d|Prep", [0.5, 0.25, 1, 0]),
            OWN_SETUPS,
            refusal="'Prep' may be a setup",
            answer=1,
        ),
        Case(
            plain_text("job|Total time|due|Setup time", [1, 1, 1, 1]),
            refusal="'Total time' may already include",
        ),
        Case(
            text("job|Run time|Teardown time|due", NAMES, [2, 1, 4, 1], [1, 0.5, 1, 1], DUE),
            refusal="'Teardown time' may take",
        ),
    ],
    "setup and run, near miss": [
        Case(
            plain_text("job|duration|due|Setup cost|Setup by", [80, 90, 20, 30], ["day shift"] * 4)
        ),
    ],
    "two times of one step": [
        Case(
            plain_text("job|Run duration|due|Setup duration|Flush duration", [1] * 4, [1] * 4),
            PLAIN | {"setup": [[1] * 4] * 4, "initial_setup": [1] * 4},
            refusal="'Run duration' and 'Flush duration'",
        ),
        Case(
            plain_text("job|Estimated hours|due|Booked hours", [1, 2, 3, 4]),
            refusal="'Estimated hours' and 'Booked hours' could",
        ),
        Case(
            plain_text("job|Min duration|due|Max duration", [6, 7, 8, 9]),
            refusal="'Min duration' and 'Max duration' could",
        ),
        Case(
            plain_text("job|Alpha duration|due|Omega duration", [1, 2, 3, 4]),
            FLOW,
            refusal="'Alpha duration' and 'Omega duration' could",
            answer=2,
        ),
        Case(
            plain_book("Auftrag|Solldauer|Termin|Istdauer", [1, 2, 3, 4]),
            refusal="'Solldauer' and 'Istdauer' could",
        ),
        Case(
            plain_book("job|Duration 2026|due|Duration 2027", [1, 2, 3, 4]),
            refusal="'Duration 2026' and 'Duration 2027' could",
        ),
        Case(
            as_xlsx(
                A=[
                    ["job", "Hours", None, "due"],
                    [None, "Planned", "Actual"],
                    *rows("", NAMES, HOURS, DUE, DUE)[1:],
                ]
            ),
            refusal="'Hours Planned' and 'Hours Actual' could",
        ),
        Case(plain_text("job|Machine time|due|Labor time", [1, 2, 3, 4])),
    ],
    "two times of one step, near miss": [
        Case(plain_text("job|Knitting duration|due|Ironing duration", [1, 2, 3, 4]), FLOW),
        Case(plain_text("job|Cutting duration|due|Welding duration", [1, 2, 3, 4]), FLOW),
        Case(plain_book("job|Tiempo de corte|due|Tiempo de pintura", [1, 2, 3, 4]), FLOW),
        Case(plain_text("job|Op 10 time|due|Op 20 time", [1, 2, 3, 4]), FLOW),
        Case(plain_text("job|Machine D|due|Machine H", [1, 2, 3, 4]), FLOW),
        Case(plain_text("job|Duration|due|Actual duration", [1, 2, 3, 4])),
        Case(plain_text("job|Run hours|due|Lead time (days)", [1, 2, 3, 4])),
    ],
    "lengths, masses and prices": [
        Case(
            text("job|P (kW)|Length (µm)|Hours|due|Weight (oz)", NAMES, DUE, DUE, HOURS, DUE, DUE)
        ),
        Case(
            text(
                "job|Length [mm]|Work (EUR)|Machining hours|due",
                NAMES,
                [900] * 4,
                [80] * 4,
                HOURS,
                DUE,
            )
        ),
        Case(text("job|Length|Width|Minutes|due (h)", NAMES, [900] * 4, [80] * 4, MINUTES, DUE)),
        Case(book("job|Length|Time|Weight|due", NAMES, ["120 m"] * 4, HOURS, ["50 kg"] * 4, DUE)),
        Case(
            book("job|Length (m)|Kesto|due", NAMES, [120] * 4, HOURS, DUE),
            refusal="there is no duration column",
        ),
        Case(
            text("job|Work|Oven|due", NAMES, ["$40"] * 4, HOURS, DUE),
            refusal="there is no duration column",
        ),
    ],
    "lengths, masses and prices, near miss": [
        Case(plain_text("job|length|deadline")),
        Case(text("job|Duration (m)|due (h)", NAMES, MINUTES, DUE)),
        Case(book("job|Length (min)|due (h)", NAMES, MINUTES, DUE)),
    ],
    "dates as digits": [
        Case(
            text("Termin|Std.|Auftrag", [f"{day:%Y%m%d}" for day in DAYS], HOURS, NAMES),
            DATED,
            f"{START} --column duration=2",
        ),
        Case(
            text("job|p|d", NAMES, HOURS, [202706070400, 202706070300, 202706070900, 202706071200]),
            options=START,
        ),
        Case(
            book("job|Minutes|Ship by", NAMES, MINUTES, [int(f"{day:%Y%m%d}") for day in DAYS]),
            DATED,
            START,
        ),
        Case(
            text("job|hours|due", NAMES, HOURS, [f"{day:%Y%m%d}" for day in DAYS]),
            PLAIN | {"due": [16, 40, 40, 88]},
            refusal="the column 'due' holds dates",
        ),
    ],
    "dates as digits, near miss": [
        Case(
            text("p|d", [9_000_000] * 3, [20270607, 15000000, 26000000]),
            {"duration": [9_000_000] * 3, "due": [20270607, 15000000, 26000000]},
        ),
    ],
    "day numbers": [
        Case(
            text("p|Due date", [1, 2], [270607, 270608]),
            {"duration": [1, 2], "due": [270607, 270608]},
            refusal="'Due date' holds numbers far beyond",
        ),
        Case(
            text("job|Duration (min)|Promised", NAMES, MINUTES, [46545, 46546, 46546, 46548]),
            DATED,
            START,
        ),
        Case(book("job|hours|due", NAMES, HOURS, [46545 + due / 24 for due in DUE]), options=START),
        Case(book("job|hours|due", NAMES, HOURS, [DAYS[0], 46546, DAYS[2], 46548]), DATED, START),
        Case(
            book("job|p|d", NAMES, HOURS, [46545, 46546, 46546, 46548]),
            PLAIN | {"due": [16, 40, 40, 88]},
            refusal="the column 'd' holds dates",
        ),
        Case(
            text("p|due date", [20_000] * 3, [46545, 46546, 46548]),
            {"duration": [20_000] * 3, "due": [46545, 46546, 46548]},
            refusal="'due date' may hold numbers, or dates",
            answer=1,
        ),
    ],
    "day numbers, near miss": [
        Case(
            text("p|due date", [20_000] * 3, [41000, 46546, 58000]),
            {"duration": [20_000] * 3, "due": [41000, 46546, 58000]},
        ),
        Case(
            book("p (s)|due (s)", [600] * 2, [46545, 46546]),
            {"duration": [600] * 2, "due": [46545, 46546]},
        ),
    ],
    "status": [
        Case(plain_book("job|p|d|% done", [0, 1, 0.5, 1]), TWO_OPEN),
        Case(plain_text("job|p|d|Status", "OCOX"), TWO_OPEN, refusal="'C', 'X' under"),
        Case(
            plain_text("job|p|d|Stato", ["aperto", "annullati"] * 2),
            TWO_OPEN,
            refusal="'annullati' under",
        ),
        Case(
            plain_text(
                "job|p|d|Order state", ["in progress", "SHIPPED", "Not completed", "90 - Closed"]
            ),
            TWO_OPEN,
        ),
        Case(
            text(
                "job|p|d|状态",
                NAMES,
                [3, "", 5, "?"],
                [4, "", 9, 1],
                ["未完成", "已取消", "生产中", "已完成"],
            ),
            TWO_OPEN,
        ),
        Case(
            plain_book(
                "Sipariş|Süre|Termin|Durum", ["Açık", "Tamamlandı", "Tamamlanmadı", "İPTAL"]
            ),
            TWO_OPEN,
        ),
        Case(plain_book("job|p|d|Done", [False, True, None, True]), TWO_OPEN),
        Case(plain_text("job|p|d|% complete", [0, 100, 60, 100]), TWO_OPEN),
        Case(
            plain_text("job|p|d|Fase", ["open", "done", "open", "done"]),
            TWO_OPEN,
            refusal="'done' under 'Fase' may mean",
        ),
        Case(
            plain_text("job|p|d|Status", ["open", "Setup complete", "open", "open"]),
            refusal="'Setup complete' under 'Status' may mean",
            answer=1,
        ),
        Case(plain_text("job|p|d|Status", ["Q", "Z", "Q", "Z"]), TWO_OPEN, "--where Status!=Z"),
    ],
    "status, near miss": [
        Case(
            plain_text("job|p|d|Status", ["Incomplete", "Partially shipped", "Released", "On hold"])
        ),
        Case(
            plain_book(
                "job|p|d|Material status|State", ["Complete", "Missing"] * 2, ["TX", "OH"] * 2
            )
        ),
        Case(plain_text("job|p|d|Finish", ["Finished", "Raw"] * 2)),
    ],
    "several machines": [
        Case(plain_text("job|p|d|M/C", "ABAB"), on_machines("AB", "0", "1", "0", "1")),
        Case(plain_text("job|p|d|Press", ["P1", "P2"] * 2), TWO_OPEN, "--where Press=P1"),
        Case(
            plain_text("job|p|d|Assigned machine", ["Lathe 10", "Lathe 2; Saw", "lathe 10", "any"]),
            on_machines(["Lathe 2", "Lathe 10", "Saw"], "1", "02", "1", "012"),
        ),
        Case(
            plain_text("job|p|d|Work centre", ["Saw/Mill", "Mill", "", "CNC A/B or Saw"]),
            on_machines(["CNC A/B", "Mill", "Saw"], "12", "1", "012", "02"),
        ),
        Case(
            plain_text("job|p|d|Machine", ["Saw", "1", "TBD", "Press 12"]),
            on_machines(["Press 1", "Press 12", "Saw 1a", "Saw 2"], "3", "0", "0123", "1"),
            '--machines "Press 1,Press 12,Saw 1a,Saw 2"',
        ),
        Case(
            text("job|Time Oak|Time Elm|d", NAMES, HOURS, ["", 2, "-", 4], DUE),
            UNRELATED | {"machines": ["Oak", "Elm"]},
            "--shop parallel --machines Elm,Oak",
        ),
        Case(
            text(
                "job|M1|M2|d", [*NAMES, "Total"], ["NaN", 2, "", 4, 6], [*HOURS, 11.5], [*DUE, 28]
            ),
            UNRELATED
            | {"duration": [row[::-1] for row in UNRELATED["duration"]], "machines": ["M1", "M2"]},
            "--shop parallel",
        ),
        Case(
            text("job|Machine|p|d", [""] * 4, "ABAB", HOURS, DUE),
            on_machines("AB", "0", "1", "0", "1") | {"names": None},
            "--column job=",
        ),
        Case(plain_book("job|p|d|Linie", [1, 2, 1, 2]), on_machines("12", "0", "1", "0", "1")),
        Case(
            plain_book("job|p|d|Machine", [1, 3, 1, ""]),
            on_machines("123", "0", "2", "0", "012"),
            "--machines 3",
        ),
        Case(
            plain_text("job|p|d|Machine", ["Press"] * 4),
            PLAIN | {"machines": ["Press 1", "Press 2"]},
            "--machines 2",
        ),
        Case(
            plain_text("job|p|d|Machine", "ABAB"),
            on_machines(["A", "B", "Machine 3"], "0", "1", "0", "1"),
            "--machines 3",
            "--machines is 3, but 'Machine' names 2",
        ),
        Case(
            plain_text("job|p|d|Work center|Machine", "AABB", "XYXY"),
            on_machines("AB", "0", "0", "1", "1"),
            refusal="'Work center' and 'Machine' could each name the machines",
        ),
        Case(
            text("job|Time Oak (h)|Time Elm (h)|d", NAMES, HOURS, ["", 2, "-", 4], DUE),
            UNRELATED | {"machines": ["Oak", "Elm"]},
            "--shop parallel",
        ),
        Case(
            book("job|M1|M2|d", NAMES, HOURS, ["", 2, "", 4], DUE),
            UNRELATED | {"machines": ["M1", "M2"]},
            refusal="row 4, column 'M2': the cell is empty",
        ),
        Case(
            text(
                "job|Qty|M1 (pcs/h)|M2 (pcs/h)|d (h)",
                NAMES,
                [6, 6, 10, 8],
                [2, 4, 2, 4],
                ["", 3, "", 2],
                DUE,
            ),
            UNRELATED | {"machines": ["M1", "M2"]},
            "--shop parallel",
        ),
        Case(
            text("Order|Machine|p|d", ["X", "X", "Y", "Y"], ["Saw", "Mill"] * 2, HOURS, DUE),
            TWO_OPEN | {"names": ["X", "Y"]},
            refusal="'Machine' gives one order several machines",
            answer=1,
        ),
        Case(
            plain_book("job|p|d|Line|Week", ["A", "A", "A", "B"], [23, 25, 24, 24]),
            TWO_OPEN,
            "--where line=a --where Week=23..24",
        ),
        Case(
            text(
                "job|p|d|Planned day", NAMES, HOURS, DUE, ["7.6.2027", "20.6.2027", "11.6.2027", ""]
            ),
            TWO_OPEN,
            "--where 4=2027-06-07..2027-06-13",
        ),
        Case(
            text("Order|Op|p|d", ["N-1", "N-1", "N-3", "N-3"], [10, 20] * 2, HOURS, DUE),
            TWO_OPEN,
            refusal="'Op' lists several operations",
            answer=1,
        ),
        Case(
            book(
                "Pos|Auftrag|Vorgang|Dauer|Termin",
                [1, 2, 3, 4],
                ["N-1", "N-1", "N-3", "N-3"],
                ["Sägen", "Bohren"] * 2,
                HOURS,
                DUE,
            ),
            TWO_OPEN,
            refusal="'Vorgang' lists several operations",
            answer=1,
        ),
    ],
    "several machines, near miss": [
        Case(plain_text("job|p|d|Machine|Operation", ["Saw"] * 4, ["cut", "trim"] * 2)),
        Case(plain_book("job|p|d|Line", [1, 2, 3, 4])),
        Case(
            text("Order|Line|p|d", ["X", "X", "Y", "Y"], [1, 2] * 2, HOURS, DUE),
            PLAIN | {"names": ["X/1", "X/2", "Y/1", "Y/2"]},
        ),
    ],
    "priorities": [
        Case(
            plain_text("job|p|d|Priority", ["1st", "3rd", "2nd", "3rd"]),
            RANKED,
            "--priority 1-highest",
        ),
        Case(
            plain_text("job|p|d|Class", "ACBC"),
            RANKED,
            "--priority 1-highest",
            "--priority is given",
        ),
        Case(
            plain_text("job|p|d|Prio (1=top)", [1, 3, 2, 3]),
            RANKED,
            refusal="'Prio (1=top)' seems to be a rank",
        ),
        Case(
            plain_text("job|p|d|Priority", ["A", "C", "B", "c"]),
            RANKED,
            refusal="'Priority' holds words",
        ),
        Case(
            plain_book("job|p|d|Priorità", ["Urgente", "bassa", "normale", "bassa"]),
            RANKED,
            refusal="'Priorità' holds words",
        ),
        Case(
            as_xlsx(A=[["Priority: 1 = most urgent"], *listed("job|p|d|Priority", [1, 3, 2, 3])]),
            RANKED,
            refusal="'Priority' seems to be a rank",
        ),
        Case(
            plain_book("job|p|d|Customer rank", [1, 3, 2, 3]),
            RANKED,
            refusal="'Customer rank' seems to be a rank",
        ),
        Case(
            plain_text("job|p|d|Priority", ["P1", "P3", "P2", "P3"]), RANKED, "--priority 1-highest"
        ),
        Case(
            plain_text("job|p|d|Priority", ["gold", "tin", "iron", ""]),
            RANKED,
            "--priority gold=3,iron=2,*=1",
        ),
        Case(
            plain_text("job|p|d|Weight|Priority", [9] * 4, ["x", "z", "y", "z"]),
            RANKED,
            "--priority x,y,z",
        ),
    ],
    "priorities, near miss": [
        Case(
            plain_text(
                "job|p|d|Cost of delay ($/h)|Priority note", [3, 1, 2, 1], ["ring first"] * 4
            ),
            RANKED,
        ),
        Case(plain_text("job|p|d|Priority (3 = highest)", [3, 1, 2, 1]), RANKED),
        Case(plain_book("job|p|d|Priority (1 = low)", [3, 1, 2, 1]), RANKED),
        Case(plain_text("job|p|d|Priority (higher is more important)", [3, 1, 2, 1]), RANKED),
    ],
    "no due date": [
        Case(
            text("job|p|Deadline", NAMES, HOURS, [4, "n/a", 9, "-"]),
            UNDATED,
            refusal="row 3, column 'Deadline': 'n/a' is no due date",
        ),
        Case(
            book(
                "job|p|d",
                NAMES,
                HOURS,
                [datetime(2027, 6, 7, 4), None, datetime(2027, 6, 7, 9), None],
            ),
            UNDATED,
            START,
            "row 5, column 'd': the cell is empty",
        ),
        Case(text("job|p|d", NAMES, HOURS, [4, "", 9, ""]), TWO_OPEN, "--blank-due leave-out"),
        Case(
            text("job|p|d", NAMES, HOURS, [202706070400, "00000000", 202706070900, 0]),
            UNDATED,
            f"{START} --blank-due never-late",
        ),
        Case(
            text("job|p|d", NAMES, HOURS, [202706070400, 99991231, 202706070900, 0]),
            TWO_OPEN,
            f"{START} --blank-due leave-out",
        ),
        Case(text("job|p|d", NAMES, HOURS, [4, "", 9, ""]), UNDATED, "--objective completion"),
    ],
    "no due date, near miss": [
        Case(as_csv([*listed("job|p|d"), ["Total", 11.5, ""]]), options="--blank-due never-late"),
        Case(
            text("p|d", [1, 2, 3], [0, 4, ""]),
            {
                "duration": [1, 2, 3],
                "due": [0, 4, 110],
                "undated": [0, 0, 1],
            },
            "--blank-due never-late",
        ),
    ],
    "hard deadlines": [
        Case(plain_text("job|p|d|Hard deadline", ["", 6, "-", 14]), HARD),
        Case(plain_text("job|p (h)|Due (h)|Drop-dead date (min)", ["", 360, "", 840]), HARD),
        Case(plain_text("Auftrag|Dauer|Termin|Fixtermin", ["", 6, "", 14]), HARD),
        Case(plain_text("job|p|d|Deadline (hard)", ["", 6, "", 14]), HARD),
        Case(plain_book("job|p|Due date|Strict delivery date", [None, 6, None, 14]), HARD),
        Case(
            book("job|p|Due|Hard deadline", NAMES, HOURS, DAYS, [None, DAYS[3], None, DAYS[3]]),
            DATED | {"deadline": [None, 96, None, 96]},
            START,
        ),
        Case(plain_text("job|p|d|Limit", ["", 6, "", 14]), HARD, "--column hard_deadline=Limit"),
        Case(
            plain_text("job|p|d|Limit", ["", 6, "", 14]),
            HARD,
            "--column due=d --column deadline=Limit",
        ),
        Case(
            plain_text("job|p|Due|Deadline", [20, 6, 20, 14]),
            PLAIN | {"deadline": [20, 6, 20, 14]},
            refusal="'Due' and 'Deadline' could each be the due column",
            answer=2,
        ),
        Case(
            plain_text("job|p|d|Hard deadline?", ["no", "Yes", "", "x"]),
            PLAIN | {"deadline": [None, 3, None, 12]},
        ),
        Case(plain_text("job|p|Hard deadline"), PLAIN | {"deadline": DUE}),
    ],
    "hard deadlines, near miss": [
        Case(plain_text("job|p|Deadline")),
        Case(plain_text("job|p|Soon"), options="--column deadline=Soon"),
        Case(plain_text("job|p|d|Hardness", [55, 60, 55, 40])),
        Case(plain_text("job|p|d|Hard deadline", [""] * 4)),
    ],
    "setups on a line": [
        Case(
            LINE_LIST, LINE | {"family_setup": SAW}, setups="from,to,time\nred,blue,2\nblue,red,3"
        ),
        Case(
            LINE_LIST,
            LINE | {"family_setup": [SAW, [[0, 4], [5, 0]]], "initial_setup": [[0] * 4] * 2},
            setups="Machine,From,To,Time\nSaw,red,blue,2\nSaw,blue,red,3\n2,red,blue,4\n2,blue,red,5",
        ),
        Case(
            as_xlsx(
                Orders=rows(
                    "job|Saw time|Paint time|d|Family", NAMES, HOURS, [1, 2, 3, 4], DUE, FAMILIES
                ),
                Saw=[[None, "red", "blue"], ["red", 0, 2], ["blue", 3, 0]],
            ),
            LINE | {"family_setup": [SAW, [[0, 0], [0, 0]]], "initial_setup": [[0] * 4] * 2},
        ),
        Case(
            text("job|M1|M2|d|Setup", NAMES, HOURS, [1, 2, 3, 4], DUE, [1, 2, 1, 2]),
            LINE | {"family_setup": [[1, 2], [1, 2]], "initial_setup": [1, 2, 1, 2]},
            refusal="'Setup' does not say which machine it is for",
            answer=1,
        ),
    ],
    "setups on a line, near miss": [
        Case(LINE_LIST, FLOW),
        Case(
            plain_text("job|p|d|Family", FAMILIES),
            CHANGES,
            setups="Machine,from,to,time\nSaw,red,blue,0.5\nSaw,blue,red,1.5",
        ),
    ],
    "no due dates at all": [
        Case(text("job|Hours", NAMES, HOURS), NO_DUE, "--objective completion"),
        Case(book("job|Hours|Pallets", NAMES, HOURS, DUE), NO_DUE, "--objective makespan"),
        Case(plain_text("job|p|d"), NO_DUE, "--column due="),
    ],
    "no due dates at all, near miss": [
        Case(plain_text("job|Hours|Wann"), refusal="there is no due column"),
        Case(plain_text("job|p|d"), options="--objective makespan"),
    ],
    "one due date for all": [
        Case(
            text("Task|Minutes", NAMES, MINUTES),
            PLAIN | {"duration": MINUTES, "due": [172] * 4},
            "--due-fraction 0.25",
        ),
        Case(
            book("job|Hours", NAMES, HOURS),
            PLAIN | {"due": [5.75] * 4},
            refusal="there is no due column",
        ),
    ],
    "one due date for all, near miss": [
        Case(
            plain_text("job|p|d"),
            PLAIN | {"due": [2.3] * 4},
            "--due-fraction 0.2",
            "--due-fraction gives all jobs one due date",
        ),
    ],
    "headers": [
        Case(
            text(
                "Zadanie|Czas pracy|Termin u klienta|Waga",
                NAMES,
                HOURS,
                DUE,
                [3, 1, 2, 1],
                separator="\t",
            ),
            RANKED,
            refusal="there is no due column",
        ),
        Case(
            text("Erä|Luokka|Kesto|Valmis", NAMES, ["P", "W", "D", "R"], HOURS, DUE),
            options="--column duration=Kesto --column due=D",
        ),
        Case(
            as_xlsx(A=rows("", NAMES, ["time", "due", "x", "d"], HOURS, DUE)[1:]),
            refusal="there is no header row",
        ),
        Case(book("Erä|Kesto|Valmis", NAMES, HOURS, DUE), refusal="there is no duration column"),
        Case(
            as_csv([["N-1", 3, 4, ""], *rows("", NAMES, HOURS, DUE, [7] * 4)[2:]]),
            options="--column duration=2 --column due=3",
        ),
        Case(
            as_csv(rows("", ["Job for D", "Due soon", "Part p", "Time 1"], HOURS, DUE)[1:], ";"),
            PLAIN | {"names": ["Job for D", "Due soon", "Part p", "Time 1"]},
            "--column duration=2 --column due=3",
        ),
        Case(
            as_xlsx(
                Key=[["job", "its name"], ["duration", "in hours"], ["due", "in hours"]],
                Form=[["job", "duration", "due"]],
                Data=listed("job|duration|due"),
            )
        ),
        Case(
            as_xlsx(Cover=[["Plan"], ["Week", 23]], Data=listed("Erä|Kesto|Valmis")),
            options="--column duration=2 --column due=3",
        ),
        Case(
            text("|p|d", [4711, 4712, 4713, 4714], HOURS, DUE),
            PLAIN | {"names": ["4711", "4712", "4713", "4714"]},
        ),
    ],
    "headers, near miss": [
        Case(plain_text("job|p|d|2027", [5, 6, 7, 8])),
        Case(as_xlsx(A=[["Total hours", "Next due"], [11.5, 3], [], *listed("job|p|d")])),
        Case(
            text("Customer|p|d", ["Acme", "Acme", "Bolt", "Core"], HOURS, DUE),
            {"duration": HOURS, "due": DUE},
        ),
    ],
    "stacked tables": [
        Case(
            as_csv([*listed("Erä|p|d"), *listed("Erä|p|d")[:0:-1]]),
            refusal="the same jobs seem to be listed twice",
        ),
        Case(
            as_csv(
                [
                    ["As planned"],
                    *listed("job|p|d"),
                    ["Sorted"],
                    *rows("job|d|p", NAMES, DUE, HOURS),
                ]
            ),
            refusal="the same jobs seem",
            answer=1,
        ),
        Case(
            as_xlsx(
                A=[
                    ["Saw"],
                    *rows("job|p|d", "XY", [1, 2], [3, 4]),
                    [],
                    ["Mill"],
                    *listed("job|p|d"),
                ]
            ),
            refusal="there are 2 tables",
            answer=1,
        ),
        Case(
            as_xlsx(
                A=[
                    *rows("No|Erä|p|d", [1, 2, 3, 4], NAMES, HOURS, DUE),
                    *rows("", [5, 6, 7, 8], NAMES, HOURS, DUE)[1:],
                ]
            ),
            PLAIN | {"names": list("1234")},
            refusal="the same jobs seem",
        ),
    ],
    "stacked tables, near miss": [
        Case(
            as_csv(
                [
                    ["Orders"],
                    *listed("job|p|d")[:3],
                    [],
                    ["Page 2"],
                    ["Orders"],
                    ["job", "p", "d"],
                    *listed("")[3:],
                ]
            )
        ),
        Case(
            text("job|p|d", "abcdef", [1, 2, 3] * 2, [4, 5, 6] * 2),
            {"names": list("abcdef"), "duration": [1, 2, 3] * 2, "due": [4, 5, 6] * 2},
        ),
    ],
    "changeover tables": [
        Case(
            plain_text("job|p (h)|d|Family", FAMILIES),
            CHANGES,
            setups=text(
                "Row|Next product|Cost|Previous product|Changeover (min)",
                [1, 2],
                ["blue", "red"],
                [70, 80],
                ["red", "blue"],
                [30, 90],
            ),
        ),
        Case(
            plain_text("job|p (h)|d|Farbe", FAMILIES),
            CHANGES,
            setups=as_xlsx(
                A=[
                    ["Nr", "Rüstzeit in Minuten", "Bemerkung", "red", "blue"],
                    [1, "red", "kurz", None, 30],
                    [2, "blue", "", 90, None],
                ]
            ),
        ),
        Case(
            as_xlsx(
                Jobs=listed("job|p|d|Familia", FAMILIES),
                Cambios=rows(
                    "Id|Familia de origen|Familia de destino|Tiempo",
                    [7, 8],
                    ["red", "blue"],
                    ["blue", "red"],
                    [0.5, 1.5],
                ),
            ),
            CHANGES,
        ),
        Case(
            plain_text("job|p|d|Family", FAMILIES),
            CHANGES,
            refusal="it is no matrix",
            setups=text("Family A|Family B|time", ["red", "blue"], ["blue", "red"], [0.5, 1.5]),
        ),
        Case(
            plain_text("job|p|d|Family", FAMILIES),
            CHANGES,
            refusal="'Planned time' and 'Actual time' could",
            setups=text(
                "from|to|Planned time|Actual time",
                ["red", "blue"],
                ["blue", "red"],
                [0.5, 1.5],
                [1, 2],
            ),
        ),
        Case(
            plain_text("job|p|d|Family|Line", FAMILIES, ["A"] * 4),
            CHANGES,
            "--where Line=A",
            setups=text(
                "Line|from|to|time",
                "AABB",
                ["red", "blue"] * 2,
                ["blue", "red"] * 2,
                [0.5, 1.5, 7, 7],
            ),
        ),
    ],
    "changeover tables, near miss": [
        Case(
            plain_text("job|p|d|Family", FAMILIES),
            CHANGES,
            setups=text("from|to|Kesto", ["red", "blue"], ["blue", "red"], [0.5, 1.5]),
        ),
        Case(
            as_xlsx(
                Jobs=listed("job|p|d|Family", FAMILIES),
                Paints=rows("Family|Price", ["red", "blue"], [12, 14]),
            )
        ),
    ],
    "languages": [
        Case(
            text(
                "注文番号|加工時間（分）|納期|優先度",
                NAMES,
                ["１８０", "９０", "３００", "１２０"],
                [f"２０２７年６月{day.day}日" for day in DAYS],
                [3, 1, 2, 1],
            ).encode("cp932"),
            DATED | {"weight": [3, 1, 2, 1]},
            START,
        ),
        Case(
            text(
                "订单号|加工时长|交货期",
                NAMES,
                ["3小时", "1小时30分钟", "５小时", "120分钟"],
                DUE,
                separator="，",
            ).encode("gbk"),
            options="--unit due=hours",
        ),
        Case(
            book(
                "Nº da ordem|Duração prevista|Data de entrega",
                NAMES,
                [timedelta(hours=one) for one in HOURS],
                [f"{day.day} de junho de 2027" for day in DAYS],
            ),
            DATED,
            START,
        ),
        Case(as_ods([*listed("İŞ EMRİ|İŞLEM SÜRESİ|TESLİM TARİHİ"), ["Toplam", 11.5, ""]])),
        Case(
            text("job|p|d|Uwagi", NAMES, HOURS, DUE, ["śruba"] * 4).encode("cp1250"),
        ),
    ],
    "languages, near miss": [
        Case(plain_text("job|duration|due|Data|Tempo|Real", ["a"] * 4, ["slow"] * 4, [1] * 4)),
        Case(plain_book("job|p|d|重量", [50, 60, 70, 80])),
    ],
}
