import datetime

import numpy as np
import pandas as pd
import pytest

from benchmarks.common import tidy
from data.simulate import TRUE_ADJUSTMENT
from engine import LongviewError
from engine.experience.evidence import actual_to_expected, simultaneous_z
from engine.methods.adjustment import Adjustment
from engine.methods.lifetable import expit, logit
from engine.read.stage import FUND

EXAMPLE = pd.read_csv("data/examples/simulated-experience.csv", comment="#")


@pytest.mark.parametrize(
    ("method", "coefficients"),
    [("ratio", [0.8101]), ("logit-linear", [-0.07763, 1.07261]), ("logit-quadratic", [-0.39124, 0.82110, -0.04504])],
)
def test_cmi_pensioners_against_england_and_wales(real, method, coefficients):
    study = real(
        "hmd_england_wales_male",
        experience__source=tidy("cmi_uk_male_pensioners"),
        experience__ages=(60, 89),
        experience__method=method,
        experience__loss="least-squares",
    ).experience.sexes["male"]
    assert (study.actual, study.actual / study.expected) == pytest.approx((312_384, 0.8101), abs=5e-5)
    assert study.adjustment.coefficients == pytest.approx(coefficients, abs=5e-5)


@pytest.mark.parametrize("source", ["example-experience", ["data/examples/simulated-headcounts.csv"]])
def test_the_example_funds_true_adjustment_is_recovered(run, source):
    result = run(experience__source=source, experience__method="logit-linear")
    for sex, (a, b) in TRUE_ADJUSTMENT.items():
        m = np.array([0.015, 0.04, 0.12])
        assert result.experience.sexes[sex].adjustment(m) == pytest.approx(expit(a + b * logit(m)), rel=0.04)
        assert result.experience.sexes[sex].used.supported == "logit-linear"
    row = result.table.row(2040)
    assert result.table.m("male")[row, :45] == pytest.approx(
        result.experience.sexes["male"].adjustment(run().table.m("male")[row, :45])
    )


def test_exposure_from_records_matches_a_count_of_days(run, write):
    random, day = np.random.default_rng(4), datetime.timedelta(1)
    rows, exposure, deaths = [], {}, {}
    for k in range(40):
        birth = datetime.date(1948, 2, 29) if k == 0 else datetime.date(1940, 1, 1) + int(random.integers(4000)) * day
        entry = datetime.date(2011, 1, 1) + int(random.integers(700)) * day
        end = entry + int(random.integers(900)) * day

        def cell(date, birth=birth):
            return date.year, date.year - birth.year - ((date.month, date.day) < (birth.month, birth.day))

        for date in pd.date_range(entry, datetime.date(2016, 1, 1) if k % 3 == 0 else end, inclusive="left"):
            exposure[cell(date)] = exposure.get(cell(date), 0) + 1 / (365 + date.is_leap_year)
        if k % 3 == 1:
            deaths[cell(end)] = deaths.get(cell(end), 0) + 1
        rows.append(("M", birth, entry, end if k % 3 == 2 else "", end if k % 3 == 1 else ""))
    source = write(pd.DataFrame(rows, columns=["Sex", "Date of birth", "Entry date", "Exit date", "Date of death"]))
    frame = run(experience__source=source, experience__end_date="2015-12-31").get(FUND).frame.set_index(["year", "age"])
    assert frame["exposure"][frame["exposure"] > 0].to_dict() == pytest.approx(exposure)
    assert frame["deaths"][frame["deaths"] > 0].to_dict() == deaths


def test_year_end_headcounts_as_in_flici_and_planchet(run, write):
    text = (
        'sexe,année,âge,décès,effectif\nH,2010,"[60,65[",9,1000\nH,2011,"[60,65[",12,1250\nH,2012,"[60,65[",11,1350\n'
    )
    assert list(run(experience__source=write(text)).get(FUND).frame["exposure"]) == [900, 1125, 1300]


def test_bounds_and_intervals(run):
    from scipy.stats import chi2

    assert simultaneous_z(6) == pytest.approx(2.631, abs=5e-4)
    row = actual_to_expected(run(experience__source="example-experience").experience.sexes["male"], "band").iloc[0]
    assert row["low"] * row["expected"] == pytest.approx(chi2.ppf(0.025, 2 * row["deaths"]) / 2)
    assert row["high"] * row["expected"] == pytest.approx(chi2.ppf(0.975, 2 * row["deaths"] + 2) / 2)


@pytest.mark.parametrize("method", ["ratio", "logit-linear", "logit-quadratic"])
def test_a_small_fund_of_one_sex_gets_a_sensible_result_and_warnings(run, write, method):
    men = EXAMPLE[EXAMPLE["sex"] == "male"]
    small = men.assign(
        exposure=men["exposure"] / 250,
        deaths=np.random.default_rng(0).binomial(men["deaths"], 1 / 250),
        year=men["year"] + 6,
    )
    result = run(experience__source=write(small), experience__method=method)
    said = " ".join(notice.text for notice in result.notices if notice.serious)
    assert all(words in said for words in ("small", "Women: the fund has no experience", "2023–2025 runs past"))
    assert result.annuities["male"][:40] == pytest.approx(run().annuities["male"][:40], rel=0.1)
    assert np.array_equal(result.table.q("female")[:, :45], run().table.q("female")[:, :45])
    if method == "ratio":
        study = result.experience.sexes["male"]
        assert study.adjustment.coefficients[0] == pytest.approx(
            1 + np.sqrt(study.actual / 1082) * (study.actual / study.expected - 1)
        )


def test_the_quadratic_goes_on_straight_outside_its_range():
    adjusted = logit(Adjustment("logit-quadratic", (0.0, 1.5, 0.1), (-5.0, -2.0))(expit(np.array([-12.0, -10, -8]))))
    assert adjusted == pytest.approx([-8.5, -7.5, -6.5])


def test_no_overlap_is_refused(run, write):
    with pytest.raises(LongviewError, match="do not overlap"):
        _ = run(experience__source=write(EXAMPLE.assign(year=EXAMPLE["year"] - 200))).table


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (EXAMPLE.assign(exposure=EXAMPLE["exposure"] * 12), "hardly plausible"),
        (EXAMPLE[EXAMPLE["age"] < 62], "only at ages 55–61"),
        (
            EXAMPLE.assign(deaths=EXAMPLE["deaths"].where(EXAMPLE["year"] < 2019, EXAMPLE["deaths"] // 10)),
            "recorded in 2019",
        ),
        ("sex,birth,entry,exit,death\nM,1940-01-01,2010-01-01,2012-05-01,2012-05-02\n", "after their exit"),
    ],
)
def test_a_doubtful_file_is_warned_of(run, write, frame, said):
    assert any(said in notice.text and notice.serious for notice in run(experience__source=write(frame)).notices)
    assert not any(notice.serious for notice in run(experience__source="example-experience").notices)
