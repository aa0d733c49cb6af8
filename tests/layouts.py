"""Random shops, and the layouts in which planners save them, under titles that mean nothing.

A layout returns its tables and its roles. A table is a list of rows, each a dict by title.
"""

import json
import math
from typing import NamedTuple

from workbooks import as_csv, as_xlsx

MACHINES = ["Pila", "Glodalica 1", "Glodalica 2", "Tokarilica", "Bušilica", "Peć"]


class Layout(NamedTuple):
    routes: list
    tables: list
    columns: dict
    on: tuple = ()
    options: dict = {}  # noqa: RUF012


def some_routes(rng, orders, *, choices=1, times=None):
    def step():
        machines, time = rng.sample(MACHINES, rng.randint(1, choices)), times and times()
        return {
            name: time or rng.choice([rng.randint(1, 99), rng.randint(1, 99) / 4])
            for name in machines
        }

    return [[step() for _ in range(rng.randint(2, 4))] for _ in orders]


def numbered(rng, route):
    return zip(sorted(rng.sample(range(5, 125, 5), len(route))), route, strict=True)


ORDER = {"job": "Nalog", "due": "Rok", "weight": "Vaga"}
STEP = ORDER | {"operation": "Red", "machine": "Stroj", "duration": "Traje"}


def row_for_each_mode(rng, orders):
    routes = some_routes(rng, orders, choices=3)
    rows = [
        order | {"Red": number, "Stroj": machine, "Traje": time}
        for order, route in zip(orders, routes, strict=True)
        for number, step in numbered(rng, route)
        for machine, time in step.items()
    ]
    return Layout(routes, [rows], STEP)


def due_date_in_one_row(rng, orders):
    layout, seen = row_for_each_mode(rng, orders), set()
    for row in rng.sample(layout.tables[0], len(layout.tables[0])):
        row |= {"Rok": "", "Vaga": ""} if row["Nalog"] in seen else {}
        seen.add(row["Nalog"])
    return layout


def row_for_each_component(rng, orders):
    layout = row_for_each_mode(rng, orders)
    rows = [row | {"Dio": f"D{at}"} for row in layout.tables[0] for at in range(rng.randint(1, 3))]
    return layout._replace(tables=[rows], columns=STEP | {"component": "Dio"})


def operations_beside_orders(rng, orders):
    layout = row_for_each_mode(rng, orders)
    steps = [
        {"Za": row["Nalog"]} | {title: row[title] for title in ("Red", "Stroj", "Traje")}
        for row in layout.tables[0]
    ]
    return layout._replace(tables=[orders, steps], on=({"Nalog": "Za"},))


def _by_step(rng, orders, routes, cells):
    return [
        order | {"Red": number} | cells(step)
        for order, route in zip(orders, routes, strict=True)
        for number, step in numbered(rng, route)
    ]


def alternatives_in_a_cell(rng, orders):
    routes = some_routes(rng, orders, choices=3, times=lambda: rng.randint(1, 50))
    joint = rng.choice([", ", ";", " | ", " or "])
    rows = _by_step(
        rng, orders, routes, lambda one: {"Stroj": joint.join(one), "Traje": max(one.values())}
    )
    return Layout(routes, [rows], STEP)


def alternatives_with_their_times(rng, orders):
    routes = some_routes(rng, orders, choices=3)
    form, joint = rng.choice(["{}:{}", "{} ({})", "{}={}"]), rng.choice(["|", ", ", "; "])
    rows = _by_step(
        rng,
        orders,
        routes,
        lambda one: {"Stroj": joint.join(form.format(*pair) for pair in one.items())},
    )
    return Layout(routes, [rows], {role: STEP[role] for role in STEP if role != "duration"})


def alternatives_beside_their_times(rng, orders):
    routes = some_routes(rng, orders, choices=3)
    rows = _by_step(
        rng,
        orders,
        routes,
        lambda one: {"Stroj": "; ".join(one), "Traje": "; ".join(map(str, one.values()))},
    )
    return Layout(routes, [rows], STEP)


def column_for_each_alternative(rng, orders):
    routes = some_routes(rng, orders, choices=3)
    rows = _by_step(rng, orders, routes, lambda one: {name: one.get(name, "") for name in MACHINES})
    return Layout(routes, [rows], ORDER | {"operation": "Red", "duration": MACHINES})


def routing_by_product(rng, orders):
    """With machines by work centre, their speeds, and whole cycles."""
    centres = {"C1": MACHINES[:1], "C2": MACHINES[1:3], "C3": MACHINES[3:]}
    speeds = {name: rng.choice([1, 2, 0.5]) for name in MACHINES}
    machines = [
        {"Grupa": centre, "Stroj": name, "Brzina": speeds[name]}
        for centre, names in centres.items()
        for name in names
    ]
    routing = [
        {"Sifra": item, "Red": number, "Centar": rng.choice([*centres]),
         "Priprema": rng.randint(0, 9), "Takt": rng.randint(1, 9), "Gnijezda": rng.randint(1, 4)}
        for item in ("X", "Y", "007", "never ordered")
        for number, _ in numbered(rng, range(rng.randint(2, 4)))
    ]  # fmt: skip
    orders = [
        one | {"Artikl": rng.choice(["X", "Y", "007"]), "Kom": rng.randint(1, 30)} for one in orders
    ]

    def step(order, row):
        run = math.ceil(order["Kom"] / row["Gnijezda"]) * row["Takt"]
        return {name: row["Priprema"] + run / speeds[name] for name in centres[row["Centar"]]}

    routes = [
        [step(one, row) for row in routing if row["Sifra"] == one["Artikl"]] for one in orders
    ]
    times = rng.choice([
        {"duration": "[Priprema] + ceil([Kom] / [Gnijezda]) * [Takt] / [Brzina]"},
        {"setup": "Priprema", "quantity": "Kom", "per_cycle": "Gnijezda", "time_per_piece": "Takt",
         "speed": "Brzina"},
    ])  # fmt: skip
    columns = ORDER | {"operation": "Red", "machine": "Stroj"} | times
    return Layout(
        routes, [orders, routing, machines], columns, ({"Artikl": "Sifra"}, {"Centar": "Grupa"})
    )


def _pairs(routes):
    machines, times = ([f"{stem}{at}" for at in range(1, 5)] for stem in ("Gdje", "Dugo"))
    padded = [
        [*(next(iter(step.items())) for step in route), *[("", "")] * 2][:4] for route in routes
    ]
    cells = [
        [dict(zip(titles, (pair[side] for pair in route), strict=True)) for route in padded]
        for side, titles in enumerate((machines, times))
    ]
    return *cells, ORDER | {"machine": machines, "duration": times}


def pairs_of_machine_and_time(rng, orders):
    routes = some_routes(rng, orders)
    machines, times, columns = _pairs(routes)
    return Layout(
        routes, [[a | b | c for a, b, c in zip(orders, machines, times, strict=True)]], columns
    )


def two_matrices(rng, orders):
    routes = some_routes(rng, orders)
    machines, times, columns = _pairs(routes)
    first = [order | own for order, own in zip(orders, times, strict=True)]
    second = [{"Nalog": order["Nalog"]} | own for order, own in zip(orders, machines, strict=True)]
    return Layout(routes, [first, second], columns, ({"Nalog": "Nalog"},))


def route_in_a_cell(rng, orders):
    joint, rows, routes = rng.choice([" > ", "->", " → ", "; ", ", ", " - "]), [], []
    for order in orders:
        times = {name: rng.randint(1, 50) for name in rng.sample(MACHINES, rng.randint(2, 4))}
        rows.append(
            order | {"Put": joint.join(times)} | {name: times.get(name, "") for name in MACHINES}
        )
        routes.append([{name: time} for name, time in times.items()])
    return Layout(routes, [rows], ORDER | {"route": "Put", "duration": MACHINES})


def route_with_its_times(rng, orders):
    routes, form = some_routes(rng, orders, choices=2), rng.choice(["{}:{}", "{} ({})", "({}, {})"])
    joint = rng.choice([" > ", "; ", ", "])
    rows = [
        order
        | {"Put": joint.join("|".join(form.format(*pair) for pair in one.items()) for one in route)}
        for order, route in zip(orders, routes, strict=True)
    ]
    return Layout(routes, [rows], ORDER | {"route": "Put"})


def route_beside_its_times(rng, orders):
    routes = some_routes(rng, orders)
    pairs = ([pair for step in route for pair in step.items()] for route in routes)
    rows = [
        order
        | {
            "Put": ",".join(name for name, _ in own),
            "Traje": ",".join(str(time) for _, time in own),
        }
        for order, own in zip(orders, pairs, strict=True)
    ]
    return Layout(routes, [rows], ORDER | {"route": "Put", "duration": "Traje"})


def column_for_each_stage(rng, orders):
    stages = {"Rez": ["Rez 1", "Rez 2"], "Var": ["Var"], "Lak": ["Lak 1", "Lak 2", "Lak 3"]}
    skipped = rng.choice([None, "Var"])
    rows = [
        order
        | {
            name: "" if name == skipped and rng.random() < 0.5 else rng.randint(0, 9)
            for name in stages
        }
        for order in orders
    ]
    routes = [
        [dict.fromkeys(stages[one], row[one]) for one in stages if row[one] != ""] for row in rows
    ]
    return Layout(routes, [rows], ORDER | {"duration": [*stages]}, options={"stages": [2, 1, 3]})


LAYOUTS = [
    row_for_each_mode, due_date_in_one_row, row_for_each_component, operations_beside_orders,
    alternatives_in_a_cell, alternatives_with_their_times, alternatives_beside_their_times,
    column_for_each_alternative, routing_by_product, pairs_of_machine_and_time, two_matrices,
    route_in_a_cell, route_with_its_times, route_beside_its_times, column_for_each_stage,
]  # fmt: skip


def _shuffled(rng, table):
    titles = rng.sample([*table[0], "Masa"], len(table[0]) + 1)
    rows = [[row.get(title, rng.randint(1, 9)) for title in titles] for row in table]
    return [["Izvoz"], []] * rng.randint(0, 1) + [titles, *rng.sample(rows, len(rows))]


def save(rng, layout, folder):
    """As text files or a workbook, with rows and columns shuffled. Returns the mapping file."""
    tables = {f"T{at}": _shuffled(rng, table) for at, table in enumerate(layout.tables)}
    lines, style = (
        [],
        rng.choice([None, {}, {"separator": ";", "decimal": ","}, {"separator": "\t"}]),
    )
    if style is None:
        (folder / "book.xlsx").write_bytes(as_xlsx(**tables))
    for (name, rows), on in zip(tables.items(), (None, *layout.on), strict=True):
        lines += ["[[table]]", f'file = "{name}.csv"']
        if style is None:
            lines[-1:] = ['file = "book.xlsx"'] * (not on) + [f'sheet = "{name}"']
        else:
            (folder / f"{name}.csv").write_text(as_csv(rows, **style), "utf-8-sig")
        lines += [f'on = {{ {left} = "{right}" }}' for left, right in (on or {}).items()]
    for section in ("columns", "options"):
        lines += [
            f"[{section}]",
            *(f"{key} = {json.dumps(one)}" for key, one in getattr(layout, section).items()),
        ]
    (folder / "shop.toml").write_text("\n".join(lines))
    return folder / "shop.toml"
