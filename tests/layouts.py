"""Small files in seeded random layouts, each with something left unsaid or said oddly. All are simulated."""

import math
import random

AGES = range(55, 91)


def _q(age, factor=1.0):
    return factor * 0.01 * math.exp(0.1 * (age - 65))


def _text(rows, draw):
    delimiter = draw.choice(",;\t")
    comma = delimiter == ";" and draw.random() < 0.5

    def cell(value):
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        return text.replace(".", ",") if comma and isinstance(value, float) else text

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def table_by_age(draw):
    sexes = draw.choice([("male", "female"), ("Muži", "Ženy"), ("A", "B"), ("", ""), ("남자", "여자"), ("1", "2")])
    age, measure = draw.choice(["age", "x", "Věk", ""]), draw.choice(["qx", "mx", "rate", "Hodnota", ""])
    unit, rows = draw.choice([1, 1, 1000]), draw.choice([[], [["Life table 2020"]], [["Tabulka"], []]])
    q = {x: (unit * _q(x), unit * _q(x, 0.6)) for x in AGES}
    names = [f"{measure} {sex}".strip() for sex in sexes]
    form = draw.choice(["columns", "long", "stacked", "beside", "age twice", "years"])
    if form == "columns":
        rows += [[age, *names], *([x, *q[x]] for x in AGES)]
    elif form == "long":
        rows += [[draw.choice(["sex", "Pohlaví"]), age, measure]]
        rows += [[sex or "?", x, q[x][k]] for k, sex in enumerate(sexes) for x in AGES]
    elif form == "stacked":
        rows += [row for k, sex in enumerate(sexes) for row in ([sex], [age, measure], *([x, q[x][k]] for x in AGES))]
    elif form == "beside":
        rows += [[sexes[0], "", "", sexes[1], ""], [age, measure, "", age, measure]]
        rows += [[x, q[x][0], "", x, q[x][1]] for x in AGES]
    elif form == "age twice":
        rows += [[age, *names, age], *([x, *q[x], x] for x in AGES)]
    else:
        rows += [[age, 2019, 2020], *([x, *q[x]] for x in AGES)]
    return _text(
        rows + draw.choice([[], [["Zdroj: ČSÚ"]], [["Střední délka", 18.5, 21.5]], [["Total", 1.0, 1.0]]]), draw
    )


def _people(columns, draw, count=12):
    """`columns` has, for each, its possible headers and the cell of the k-th person."""
    chosen = draw.sample(columns, len(columns))
    return [[draw.choice(headers) for headers, _ in chosen], *([cell(k) for _, cell in chosen] for k in range(count))]


def _sexes_and_dates(draw):
    codes = draw.choice(["MF", "12", "01", ("muž", "žena")])
    pattern = draw.choice(["{y}-0{m}-0{d}", "0{d}/0{m}/{y}", "0{d}-Jan-{yy}", "2{d}.0{m}.{y}"])
    sex = (["sex", "Gender", "CO_SEXO"], lambda k: codes[k % 2])
    return sex, lambda year, k: pattern.format(y=year, yy=str(year)[2:], m=k % 9 + 1, d=k % 7 + 1)


def payroll(draw):
    sex, date = _sexes_and_dates(draw)
    amounts = ["Pension", "Gross Pay", "March 2027 pension", "Net pension", "YTD pension", "Monthly pension"]
    optional = [
        (["Status"], lambda k: ["Pensioner", "Zork", "Widow"][k % 3]),
        (["Lump sum", "Supplement", "Amount"], lambda k: 100.0 + 7 * k),
        (["Ref", "Employer"], lambda k: f"P{k}"),
        (["Frequency"], lambda k: ["monthly", "sometimes"][k % 2]),
        (["DOB", "Age"], lambda k: 70 + k),
    ]
    needed = [sex, (["Date of birth", "DT_NASC"], lambda k: date(1940 + k, k)), (amounts, lambda k: 500.5 + 31 * k)]
    rows = _people(needed + draw.sample(optional, draw.randint(0, 3)), draw)
    footer = draw.choice([[], [["Total", *[9999.0] * (len(rows[0]) - 1)]]])
    return _text(draw.choice([[], [["Monthly payroll"]]]) + rows + footer, draw)


def lives(draw):
    sex, date = _sexes_and_dates(draw)
    status = (["status"], lambda k: ["Death", "Surrender", "Active"][k % 3])
    dated = [(["entry", "issue_date"], lambda k: date(2010, k)), (["exit", "term_date"], lambda k: date(2015, k))]
    times = draw.choice(
        [
            [*dated, (["birth"], lambda k: date(1940 + k, k))],
            [*dated, (["age", "age at entry"], lambda k: 60 + k)],
            [(["entry_age"], lambda k: 60.5 + k), (["exit_age"], lambda k: 66.25 + k)],
        ]
    )
    return _text(_people([status, *times, *draw.choice([[sex], []])], draw), draw)


def curve(draw):
    level, unit = draw.choice([0.001, 0.03]), draw.choice([1, 100, 10_000])
    years = (1, 2, 3, 5, 10, 20, 30)
    terms = draw.choice([years, [12 * term for term in years], [f"{term}Y" for term in years]])
    rates = [unit * level * (1 + term / 60) for term in years]
    name = draw.choice(["rate", "Spot rate (%)", "Forward", "Par yield", "Discount factor", "EUR", ""])
    if draw.random() < 0.3:
        return _text([["Date", *terms], ["2025-12-30", *rates], ["2025-12-31", *(1.1 * rate for rate in rates)]], draw)
    other = draw.choice([0, 1])
    rows = [[term, rate, *[1.2 * rate][:other]] for term, rate in zip(terms, rates, strict=True)]
    return _text([[draw.choice(["Term", "Months", ""]), name, *["USD"][:other]], *rows], draw)


MAKERS = {
    "data.source": table_by_age,
    "published.table": table_by_age,
    "annuity.members": payroll,
    "experience.source": lives,
    "annuity.curve_file": curve,
}


def random_file(role, seed):
    return MAKERS[role](random.Random(f"{role} {seed}"))
