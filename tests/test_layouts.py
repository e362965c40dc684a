"""One table, written in random layouts, is read back equal or asked about; damaged, it is refused in Longview's
words."""

import csv
import io
import itertools
import random
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.stage import READERS

from .reading import opened
from .simulated import gompertz

YEARS, AGES = np.arange(2016, 2019), np.arange(55, 92)
Q = {"male": gompertz(YEARS, AGES).round(6), "female": gompertz(YEARS, AGES, -10.5).round(6)}
# age, year, sex, men, women, q, an age's label, per 1,000, a note
LANGUAGES = [
    ("Age", "Year", "Sex", "Males", "Females", "Probability of dying", "{} years", "per 1,000", "Source: our office"),
    ("Âge", "Année", "Sexe", "Hommes", "Femmes", "Quotient de mortalité", "{} ans", "pour 1 000", "Champ : France"),
    (
        "Alter",
        "Jahr",
        "Geschlecht",
        "Männer",
        "Frauen",
        "Sterbewahrscheinlichkeit",
        "{} Jahre",
        "je 1000",
        "Quelle: Amt",
    ),
    ("Edad", "Año", "Sexo", "Hombres", "Mujeres", "Riesgo de muerte", "{} años", "por mil", "Fuente: oficina"),
    ("Leeftijd", "Jaar", "Geslacht", "Mannen", "Vrouwen", "Sterftekans", "{} jaar", "per duizend", "Bron: bureau"),
    ("Età", "Anno", "Sesso", "Maschi", "Femmine", "Probabilità di morte", "{} anni", "per mille", "Fonte: ufficio"),
    ("Idade", "Ano", "Sexo", "H", "M", "Probabilidade de morte", "{} anos", "por mil", "Fonte: instituto"),
    ("age", "TIME_PERIOD", "sex", "M", "F", "qx", "Y{}", "‰", "Note: none"),
]


class Writer:
    """Each layout gives sheets by name, as lists of rows."""

    def __init__(self, draw):
        self.draw, self.scale = draw, draw.choice([1, 1000])
        self.age, self.year, self.sex, men, women, q, label, per, self.note = draw.choice(LANGUAGES)
        self.sexes, self.q = {"male": men, "female": women}, q if self.scale == 1 else f"{q} ({per})"
        self.ages = [label.format(age) for age in AGES] if draw.random() < 0.5 else AGES.tolist()

    def value(self, sex, t, x):
        return round(float(Q[sex][t, x]) * self.scale, 6)

    def long(self):
        rows = [
            [name, int(year), age, self.value(sex, t, x)]
            for sex, name in self.sexes.items()
            for t, year in enumerate(YEARS)
            for x, age in enumerate(self.ages)
        ]
        if self.draw.random() < 0.5:
            self.draw.shuffle(rows)
        order = self.draw.sample(range(4), 4)
        return {"": [[row[j] for j in order] for row in [[self.sex, self.year, self.age, self.q], *rows]]}

    def side_by_side(self):
        top = ["", *(text for name in self.sexes.values() for text in (name, "", ""))]
        rows = [[age, *(self.value(sex, t, x) for sex in Q for t in range(3))] for x, age in enumerate(self.ages)]
        return {"": [[self.q], top, [self.age, *YEARS.tolist() * 2], *rows]}

    def ages_across(self):
        rows = [
            [name if t == 0 else "", int(year), *(self.value(sex, t, x) for x in range(len(AGES)))]
            for sex, name in self.sexes.items()
            for t, year in enumerate(YEARS)
        ]
        return {"": [[self.q], [self.sex, self.year, *self.ages], *rows]}

    def _year(self, t):
        rows = [[age, *(self.value(sex, t, x) for sex in Q)] for x, age in enumerate(self.ages)]
        return [[self.age, *self.sexes.values()], *rows]

    def sheet_a_year(self):
        return {str(year): [[self.q], *self._year(t)] for t, year in enumerate(YEARS)}

    def stacked(self):
        return {"": [row for t, year in enumerate(YEARS) for row in ([f"{self.q}, {year}"], *self._year(t), [])]}

    def sections(self):
        return {
            "": [
                [self.q],
                self._year(0)[0],
                *(row for t, y in enumerate(YEARS) for row in ([int(y)], *self._year(t)[1:])),
            ]
        }

    def folded(self):
        sheets = {}
        for t, year in enumerate(YEARS):
            header, *rows = self._year(t)
            folded = [[*left, "", *right] for left, right in itertools.zip_longest(rows[:19], rows[19:], fillvalue=[])]
            sheets[f"Table {year}"] = [[self.q], [*header, "", *header], *folded]
        return sheets

    def files(self):
        layouts = [
            self.long,
            self.side_by_side,
            self.ages_across,
            self.sheet_a_year,
            self.stacked,
            self.sections,
            self.folded,
        ]
        sheets = self.draw.choice(layouts)()
        above, below = self.draw.choice([[], [["Statistical yearbook"], []]]), self.draw.choice([[], [[], [self.note]]])
        sheets = {name: [*above, *rows, *below] for name, rows in sheets.items()}
        if self.draw.random() < 0.3:
            return {"book.xlsx": self.workbook(sheets)}
        return {f"{name or 'data'}.csv": content for name, content in self.texts(sheets)}

    def workbook(self, sheets):
        book, stream, margin = openpyxl.Workbook(), io.BytesIO(), [""] * self.draw.choice([0, 2])
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name or "Sheet1")
            for row in rows:
                sheet.append([cell if cell != "" else None for cell in [*margin, *row]])
        book.save(stream)
        return stream.getvalue()

    def texts(self, sheets):
        delimiter, mark = self.draw.choice([",.", ";,", ";.", "\t,", "\t.", "|."])
        encoding = self.draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        for name, rows in sheets.items():
            text = io.StringIO()
            spelt = [[f"{c:.6f}".replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows]
            csv.writer(text, delimiter=delimiter).writerows(spelt)
            yield name, text.getvalue().encode(encoding)


def test_random_layouts_are_read_back_equal_or_asked_about():
    asked = []
    for seed in range(150):
        try:
            source = opened(Writer(random.Random(seed)).files()).source
        except Ambiguous as question:
            asked.append((seed, question.message))
            continue
        for sex, q in Q.items():
            cells = source.cells("", sex)
            assert cells[["year", "age"]].to_numpy().tolist() == [[y, x] for y in YEARS for x in AGES], seed
            assert cells["q"].to_numpy() == pytest.approx(q.ravel()), seed
    assert len(asked) <= 7, asked


SAMPLES = {
    "annuity.members": "id,sex,birth,pension,start age\n" + "7,M,1950-03-14,1200.50,65\n8,F,14/03/1962,900,\n" * 4,
    "experience.source": "sex,birth,entry,exit,death\n"
    + "M,1940-03-14,2010-01-01,,2012-06-20\nF,1941-03-14,2010-01-01,,\n" * 4,
    "annuity.curve_file": "term,rate\n" + "".join(f"{term},0.02{term}\n" for term in range(1, 9)),
}
RUBBISH = [
    "",
    "-1",
    "0",
    "1e400",
    "nan",
    "#N/A",
    "Total",
    "age",
    "2020",
    "1-4",
    "85+",
    "M",
    "qx",
    "²",
    "9" * 30,
    '"',
    "\n",
    ",",
]


def _damaged(content, draw):
    if isinstance(content, bytes):
        content = content.decode("latin-1")
    pieces = re.split(r"([,;\t\n])", content)
    for _ in range(draw.choice([1, 3, 30])):
        pieces[draw.randrange(min(len(pieces), draw.choice([40, 10**6])))] = draw.choice(RUBBISH)
    return "".join(pieces[: draw.choice([len(pieces), len(pieces), draw.randrange(1, 80)])]).encode(
        "latin-1", "replace"
    )


@pytest.mark.parametrize("role", READERS)
def test_damaged_tables_give_a_result_or_longviews_own_error(role):
    cases = [path.read_bytes()[:3000] for path in sorted(Path("tests/cases/mortality").glob("*.[ct]sv"))]
    outcomes = set()
    for seed in range(120):
        draw = random.Random(seed)
        sound = SAMPLES[role] if role in SAMPLES and (role != "experience.source" or seed % 2) else draw.choice(cases)
        try:
            opened({"file.csv": _damaged(sound, draw)}, role, version=1 + seed % 2).get(READERS[role].result)
            outcomes.add("read")
        except LongviewError as error:
            assert "file.csv" in error.message, seed
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
