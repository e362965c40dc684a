"""Makes simulated replies in Eurostat's format, from plain dictionaries of counts."""

import itertools
import json
import math

from engine.read.files.sheet import File

AGES = ["TOTAL", "Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_OPEN", "UNK"]
YEARS = range(2005, 2025)


def code(age):
    return "Y_OPEN" if age == 100 else f"Y{age}" if age else "Y_LT1"


def alive(sex, year, age):
    return round((90_000 + 500 * (year - 2000) + 700 * (sex == "F")) * math.exp(-((age / 85) ** 9)))


def died(sex, year, age):
    rate = (0.0002 + 1.5e-5 * math.exp(0.103 * age)) * (0.7 if sex == "F" else 1) * 0.985 ** (year - 2005)
    return round(rate * alive(sex, year, age) * (1 + 0.02 * math.sin(year * 7 + age * 3)))


def counts(count, years):
    """By sex, year and Eurostat's code of the age."""
    return {(sex, year, code(age)): count(sex, year, age) for sex in "MF" for year in years for age in range(101)}


def deaths():
    return counts(died, YEARS)


def population():
    return counts(alive, [*YEARS, 2025])


def reply(dataset, cells, geo="NL", order=("freq", "unit", "sex", "age", "geo", "time"), flags=None):
    """A total that `cells` do not give is their sum."""
    totals = {}
    for (sex, year, _), count in cells.items():
        totals[sex, year, "TOTAL"] = totals.get((sex, year, "TOTAL"), 0) + count
    cells = totals | cells
    years = sorted({str(year) for _, year, _ in cells})
    codes = {"freq": ["A"], "unit": ["NR"], "sex": ["T", "M", "F"], "age": AGES, "geo": [geo], "time": years}
    values, status = {}, {}
    for position, combination in enumerate(itertools.product(*map(codes.get, order))):
        at = dict(zip(order, combination, strict=True))
        if (cell := (at["sex"], int(at["time"]), at["age"])) in cells:
            values[position] = cells[cell]
        if cell in (flags or {}):
            status[position] = flags[cell]
    return json.dumps(
        {
            "version": "2.0",
            "class": "dataset",
            "label": "Simulated",
            "source": "ESTAT",
            "value": values,
            "status": status,
            "id": order,
            "size": [len(codes[name]) for name in order],
            # JSON objects have no order, so the positions alone must count.
            "dimension": {
                name: {"category": {"index": dict(sorted((code, k) for k, code in enumerate(own)))}}
                for name, own in codes.items()
            },
            "extension": {"id": dataset.upper()},
        }
    ).encode()


def pair(dead=None, living=None, geo="NL"):
    """The two replies as files, with their dimensions in the two orders that Eurostat uses."""
    order = ("freq", "unit", "age", "sex", "geo", "time")
    return [
        File("demo_magec.json", reply("demo_magec", dead or deaths(), geo)),
        File("demo_pjan.json", reply("demo_pjan", living or population(), geo, order)),
    ]
