"""A valuation as a plain sum of payments. It shares nothing with the engine but the table of q."""

import datetime
import itertools
import math

import numpy as np


def survival(table, sex, age, date, period=False):
    """The chance of being alive after a time, for any exact age: deaths are even within each year of age."""
    passed = (date - datetime.date(date.year, 1, 1)).days / (datetime.date(date.year, 12, 31).timetuple().tm_yday)
    whole, alive, rates = int(age), [1.0], []
    for t in range(table.limit - whole + 1):
        begins = date.year + passed - (age - whole) + (0 if period else t)  # when this year of age starts
        year, part = int(begins) - table.years[0], begins % 1
        rates.append((1 - part) * table.whole[sex][year, whole + t] + part * table.whole[sex][year + 1, whole + t])
        alive.append(alive[-1] * (1 - rates[-1]))

    def since_birthday(time):
        return alive[int(time)] * (1 - time % 1 * rates[int(time)]) if time < len(rates) else 0.0

    return lambda time: since_birthday(time + age - whole) / since_birthday(age - whole)


def pension_value(table, terms, sex, age, start, end, guarantee, increase, share, spouse_sex, spouse_age):
    """Of 1 a year. `terms` are the scenario's; `start` and `end` are ages."""
    date, each_year, static = terms["valuation_date"], terms["frequency"], terms["basis"] == "period"
    own, spouse = survival(table, sex, age, date, static), survival(table, spouse_sex, spouse_age, date, static)
    wait, total = max(start - age, 0), 0.0
    before = increase if terms["deferred_indexation"] is None else terms["deferred_indexation"]
    for k in range(int(min(end - age - wait, table.limit) * each_year + 1 - 1e-9)):
        opens = k / each_year
        since = opens + (terms["timing"] == "arrears") / each_year
        time = wait + since
        chance = (own(wait) if opens < guarantee else own(time)) + share * (1 - own(time)) * spouse(time)
        amount = (1 + before) ** wait * (1 + increase) ** (since if terms["increases"] == "continuous" else int(opens))
        curve = terms["yield_curve"] or {0: terms["interest"]}
        total += chance * amount / each_year / (1 + np.interp(time, list(curve), list(curve.values()))) ** time
    return total


def shared_out(**numbers):
    """Every mix of the whole numbers around these, with its weight."""
    around = [[(math.floor(x), 1 - x % 1), *([(math.ceil(x), x % 1)] if x % 1 else [])] for x in numbers.values()]
    for mix in itertools.product(*around):
        yield dict(zip(numbers, (whole for whole, _ in mix), strict=True)), math.prod(weight for _, weight in mix)
