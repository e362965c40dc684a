"""Whatever a file's words say, its rates must be those of people of pension age."""

import numpy as np
import pytest

from engine.errors import LongviewError
from engine.read.stage import READERS
from engine.store.library import DATA

from .reading import opened

AGES = np.arange(50, 91)


def table(factor=1.0, ages=AGES, lead=""):
    return "".join(
        f"{lead}2020,male,{age},{min(factor * 0.01 * np.exp(0.1 * (age - 65)), 0.45):.10f}\n" for age in ages
    )


def read(rows, role="data.source", header="year,sex,age,qx", **keys):
    run = opened({"table.csv": f"{header}\n{rows}"}, role, **keys)
    return run.get(READERS[role].result)


@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.parametrize("role", ["data.source", "published.table", "published.employee_table"])
@pytest.mark.parametrize(("factor", "cause"), [(0.001, "1,000 times lower"), (0, "nobody dies")])
def test_rates_that_no_population_has_are_refused(factor, cause, role, version):
    with pytest.raises(LongviewError, match=f"{cause}.*No human population") as refused:
        read(table(factor, np.arange(60, 71)), role, version=version)
    assert refused.value.key == READERS[role].kind.reading_key


def test_rates_far_too_high_are_refused():
    with pytest.raises(LongviewError, match=r"are 4\d times higher"):
        read(table(45, np.arange(45, 60)), version=3)


@pytest.mark.parametrize("factor", [0.1, 8])
def test_a_far_projection_and_a_famine_pass(factor):
    assert read(table(factor), version=3).populations


def test_a_table_of_children_is_refused_but_one_of_young_employees_is_not():
    with pytest.raises(LongviewError, match="ages 0 to 17, and none from 55 to 95"):
        read(table(10, np.arange(18)), "published.table", version=3)
    older = read(table(10, np.arange(18)), "published.table", version=2)
    assert [notice.code for notice in older.notices if notice.serious] == ["pension-ages-missing"]
    assert read(table(1, np.arange(18, 51)), "published.employee_table", version=3).source.populations


def test_one_bad_population_among_several_is_refused_only_when_it_is_used():
    source = read(table(lead="Good,") + table(0.001, lead="Bad,"), header="country,year,sex,age,qx", version=3)
    assert source.sexes("Good") == ("male",)
    with pytest.raises(LongviewError, match="times lower"):
        source.sexes("Bad")


@pytest.mark.parametrize("role", ["data.source", "published.table", "published.scale", "annuity.curve_file"])
@pytest.mark.parametrize("example", ["simulated-members.csv", "simulated-records.csv"])
def test_a_list_of_people_is_known_for_one_before_it_is_tried_as_a_table(example, role):
    with pytest.raises(LongviewError, match="has a row for each person"):
        opened([DATA / "examples" / example], role, version=3).get(READERS[role].result)
