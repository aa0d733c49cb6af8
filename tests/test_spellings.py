"""One list, written in many ways: each is read as that list or refused, and never as another."""

import random
from datetime import datetime, timedelta
from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
from workbooks import as_csv, as_ods, as_xlsx

START = datetime(2027, 9, 6)
KEYS = (
    "job|duration|actual|due|weight|quantity|piece time|rate|status|open|closed|total|length|price"
    "|h|min|s|pc"
)
LANGUAGES = [
    dict(zip(KEYS.split("|"), words.split("|"), strict=True))
    for words in (
        "Work order|Est. run time|Actual run time|Need by|Penalty|Order qty|Cycle time|Output"
        "|Job status|In progress|Cancelled|Total|Length|Unit price|hrs|min|sec|pcs",
        "Nº de pedido|Duración estimada|Duración real|Fecha de vencimiento|Peso|Cantidad"
        "|Tiempo unitario|Velocidad|Estado|Pendiente|Terminado|Total|Largo|Precio|h|min|seg|uds",
        "Ordem|Tempo previsto|Tempo realizado|Prazo|Penalidade|Qtde|Tempo de ciclo|Taxa|Situação"
        "|Em aberto|Concluída|Total|Comprimento|Preço|horas|min|s|peças",
        "Auftrags-Nr.|Sollzeit|Istzeit|Liefertermin|Gewichtung|Auftragsmenge|Stückzeit|Leistung"
        "|Status|freigegeben|erledigt|Summe|Länge|Stückpreis|Std.|Min.|Sek.|Stk",
        "N° OF|Durée prévue|Durée réelle|Date limite|Pénalité|Qté|Temps unitaire|Cadence|Statut"
        "|En cours|Soldé|Total|Longueur|Prix|h|mn|s|pièces",
        "Commessa|Durata prevista|Durata effettiva|Data di consegna|Peso|Q.tà|Tempo ciclo|Resa"
        "|Stato|Aperta|Evasa|Totale|Lunghezza|Prezzo|ore|minuti|sec|pz",
        "Nr zlecenia|Czas planowany|Czas rzeczywisty|Termin|Waga|Ilość|Czas jednostkowy|Wydajność"
        "|Stan|W toku|Zakończone|Razem|Długość|Cena|godz.|min|s|szt.",
        "Sipariş No|Planlanan süre|Gerçekleşen süre|Teslim tarihi|Ceza|Miktar|Birim süre|Hız|Durum"
        "|Açık|Tamamlandı|Toplam|Uzunluk|Fiyat|saat|dk|sn|adet",
        "工单号|计划工时|实际工时|交货日期|权重|订单数量|单件工时|产能|状态|生产中|已完成|合计|长度"
        "|单价|小时|分钟|秒|件",
        "オーダー番号|予定時間|実績時間|納期|重み|数量|サイクルタイム|生産能力|ステータス|仕掛中"
        "|完了|合計|長さ|単価|時間|分|秒|個",
    )
]
FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")


class Writer:
    """Jobs are (name, hours, due hour, weight, is open)."""

    def __init__(self, chance):
        self.chance, self.pick, self.words = chance, chance.choice, chance.choice(LANGUAGES)
        self.jobs = [
            (
                f"Z{number}-{chance.randrange(99)}",
                Fraction(chance.randint(1, 24), 4),
                due,
                weight,
                True,
            )
            for number in range(chance.randint(3, 8))
            for due, weight in [(chance.randint(2, 30), chance.randint(1, 9))]
        ]
        self.options, self.brackets = {}, self.pick(["{} ({})", "{} [{}]", "{}（{}）"])

    def title(self, key, unit):
        return self.brackets.format(self.words[key], unit.format(**self.words))

    def durations(self):
        hours = [job[1] for job in self.jobs]
        counts = [int(one * 4) * self.pick([25, 50, 100]) for one in hours]
        pairs, count = list(zip(hours, counts, strict=True)), (self.words["quantity"], counts)
        clock = [f"{int(one)}:{int(one % 1 * 60):02}" for one in hours]
        return self.pick(
            [
                [(self.title("duration", "{h}"), hours)],
                [(self.title("duration", "{min}"), [60 * one for one in hours]), count],
                [(self.words["duration"], clock)],
                [(self.words["duration"], [f"{60 * one} {self.words['min']}" for one in hours])],
                [(self.title("piece time", "{s}"), [3600 * h / n for h, n in pairs]), count],
                [
                    (self.title("duration", "{min}/100 {pc}"), [6000 * h / n for h, n in pairs]),
                    count,
                ],
                [(self.title("rate", "{pc}/{h}"), [n / h for h, n in pairs]), count],
            ]
        )

    def due_dates(self):
        hours = [job[2] for job in self.jobs]
        if self.chance.random() < 0.4:
            return self.pick(
                [
                    (self.title("due", "{h}"), hours),
                    (self.title("due", "{min}"), [60 * one for one in hours]),
                ]
            )
        if self.chance.random() < 0.9:
            self.options["start"] = START
        moments = [START + timedelta(hours=one) for one in hours]
        form = self.pick(
            [
                "%Y-%m-%d %H:%M",
                "%d.%m.%Y %H:%M",
                "%Y%m%d%H%M",
                "%d/%m/%Y %H:%M",
                "%Y年%m月%d日 %H:%M",
                "",
            ]
        )
        serials = [46636 + one / 24 + 1e-9 for one in hours]
        return self.words["due"], [one.strftime(form) for one in moments] if form else serials

    def columns(self):
        size, words = len(self.jobs), self.words
        closed = self.chance.sample(range(size), self.pick([0, 0, 1, 2]))
        self.jobs = [(*job[:4], at not in closed) for at, job in enumerate(self.jobs)]
        columns = [
            *self.durations(),
            self.due_dates(),
            (words["weight"], [job[3] for job in self.jobs]),
        ]
        if closed or self.pick([True, False]):
            columns.append(
                (words["status"], [words["open" if job[4] else "closed"] for job in self.jobs])
            )
        decoys = [
            self.title("length", "m"),
            self.title("price", "€"),
            self.title("actual", "{h}"),
            "Xq",
        ]
        for title in self.chance.sample(decoys, self.pick([0, 1, 2])):
            columns.append((title, [self.chance.randint(1, 40) for _ in range(size)]))
        self.chance.shuffle(columns)
        return [(words["job"], [job[0] for job in self.jobs]), *columns]

    def rows(self):
        style = self.pick([str, str, str.upper, str.lower, lambda title: title.replace(" ", "_")])
        titles, columns = zip(*self.columns(), strict=True)
        cells = [
            [float(one) if one % 1 else int(one) for one in own]
            if isinstance(own[0], Fraction)
            else own
            for own in columns
        ]
        return [list(map(style, titles)), *map(list, zip(*cells, strict=True))]

    def laid_out(self):
        header, *body = self.rows()
        blank = [""] * (len(header) - 1)
        return self.pick(
            [
                [header, *body],
                [["Plant 2", *blank], ["", *blank], header, *body, [self.words["total"], *blank]],
                [header, *body[:2], ["", *blank], header, *body[2:]],
                [["", *row] for row in (header, *body)],
                list(map(list, zip(header, *body, strict=True))),
            ]
        )

    def saved(self, path):
        container = self.pick(["csv", "csv", "semicolons", "wide", "xlsx", "ods", "frame"])
        if container == "frame":
            header, *body = self.rows()
            return pd.DataFrame(body, columns=header)
        rows = self.laid_out()
        if container == "wide":
            rows = [
                [
                    str(cell).translate(FULL_WIDTH) if not isinstance(cell, str) else cell
                    for cell in row
                ]
                for row in rows
            ]
        text = as_csv(rows, *(";", ",") if container == "semicolons" else self.pick(",\t"))
        content = text.encode(self.pick(["utf-8", "utf-8-sig", "utf-16"]))
        path.write_bytes(
            {"xlsx": lambda: as_xlsx(A=rows), "ods": lambda: as_ods(rows)}.get(
                container, lambda: content
            )()
        )
        return path


def is_read(seed, path):
    writer = Writer(random.Random(seed))
    try:
        instance = gs.read(writer.saved(path), **writer.options)
    except gs.InputError:
        return False
    jobs, now, cost = [job for job in writer.jobs if job[4]], 0, 0
    for _, hours, due, weight, _ in jobs:
        now += hours
        cost += weight * max(0, now - due)
    in_hours = {"hours": 1, "minutes": 60}[instance.origin.unit]
    assert instance.names == tuple(job[0] for job in jobs)
    assert (instance.duration / in_hours).tolist() == [job[1] for job in jobs]
    assert (instance.due / in_hours).tolist() == [job[2] for job in jobs]
    assert gs.evaluate(instance, range(len(jobs))).cost == pytest.approx(cost * in_hours)
    return True


@pytest.mark.long
@settings(max_examples=600)
@given(seed=st.integers(0, 2**32))
def test_any_spelling_gives_the_clean_result_or_a_refusal(seed, tmp_path):
    is_read(seed, tmp_path / "list.csv")


def test_most_spellings_are_read(tmp_path):
    assert sum(is_read(seed, tmp_path / "list.csv") for seed in range(200)) >= 110
