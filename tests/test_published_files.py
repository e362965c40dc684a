"""Files byte for byte as their publishers issue them, against the figures printed in them."""

import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.stage import SOURCE

from .reading import answered, cell, opened


@pytest.fixture
def published(reference):
    return lambda *names, **keys: opened([reference / "as-published" / name for name in names], **keys)


@pytest.mark.parametrize(
    ("names", "population", "figures"),
    [
        (["USA_Deaths_1x1.txt", "USA_Exposures_1x1.txt"], None, {("female", 1933, 0, "exposure"): 971181.32}),
        (["USA_Mx_1x1.txt"], None, {("male", 1933, 1, "m"): 0.010039}),
        (["CAN_Deaths_5x1.txt", "CAN_Mx_5x1.txt"], None, {("male", 1921, 1, "exposure"): 4044.09 / 0.009261}),
        (["SWE.fltper_1x1.txt"], None, {("female", 1751, 0, "m"): 0.21223}),
        (["GBRTENW.cMx_1x1.txt"], None, {("female", 1841, 77, "m"): 0.119736}),
        (["life_table_nigeria_2019.csv"], None, {("male", 2019, 0, "q"): 0.079982174}),
        (["life_table_sweden.csv"], None, {("total", 2005, 1, "m"): 0.000211333}),
        (["wpp2024_mxM5.txt"], "World", {("male", 1958, 0, "m"): 0.14148545}),
        (["t3533.xml", "t3534.xml"], None, {("female", 2012, 51, "q"): 0.00291}),
        (["Mortality_Rates_Both_Sexes_nQx.txt"], None, {("total", 1977, 0, "q"): 0.1271}),
        (
            ["nationallifetables3yearuk.xlsx"],
            None,
            {("male", 2018, 65, "q"): 0.012025, ("male", 2018, 65, "ex"): 18.76, ("female", 2018, 65, "q"): 0.007988},
        ),
        (["fm_t68.xlsx"], None, {("male", 2018, 65, "q"): 0.01343, ("female", 2018, 65, "q"): 0.00622}),
        (
            ["PerLifeTables_M_Hist_TR2023.xlsx"],
            None,
            {("male", 2020, 65, "q"): 0.018943, ("male", 2020, 65, "ex"): 16.94},
        ),
        (
            ["Sterbetafel2022-2024.zip"],
            None,
            {("male", 2023, 65, "q"): 0.01543007, ("female", 2023, 65, "q"): 0.00829459},
        ),
        (
            ["gender_mortality2016.txt"],
            None,
            {("male", 2016, 65, "deaths"): 26_756, ("male", 2016, 65, "exposure"): 1_651_159},
        ),
        (["LIFE_0000000029.csv"], "SWE", {("male", 2013, 65, "m"): 0.013723, ("female", 2013, 65, "m"): 0.009113}),
    ],
)
def test_a_file_opens_without_help(published, names, population, figures):
    run = published(*names, population=population)
    assert {key: cell(run.source, *key[:3], population)[key[3]] for key in figures} == pytest.approx(figures)
    assert run.source.frame["year"].max() <= 2023 and not run.doubts(SOURCE)
    assert all(9 < values[65 - run.table.ages[0]] < 20 for values in run.annuities.values())


@pytest.mark.parametrize("name", ["fm_t69qmort.xlsx", "fm_t69sur.xlsx"])
def test_insees_life_expectancy_from_either_kind_of_age(published, name):
    run = published(name, fit__model="no-change", fit__ages=(50, 98))
    lives = [run.table.expectancy(sex, 65, "period")[run.table.row(2019)] for sex in ("male", "female")]
    assert lives == pytest.approx([19.57, 23.45], abs=0.04)


def test_a_life_table_is_checked_against_itself(published):
    (summary,) = published("nationallifetables3yearuk.xlsx").source.files
    assert summary.agreed == ("q agrees with l(x)", "q agrees with m", "e(x) agrees with the rates")


def test_half_of_the_data_is_refused_for_what_it_lacks(published):
    with pytest.raises(LongviewError, match="not exposure"):
        _ = published("AUS_Population.txt").source
    with pytest.raises(LongviewError, match=r"deaths but no exposure\. It gives 1,089\.34 for men aged 65 in 1950"):
        _ = published("Deaths_lexis.txt").source


def test_a_country_is_asked_for_and_so_is_one_of_its_two_editions(published):
    with pytest.raises(Ambiguous, match=r"data\.population"):
        _ = published("LIFE_0000000029.csv").surface
    run = answered(published("LIFE_0000000029.csv", population="AGO"), lambda run: run.surface, "UMI")
    assert cell(run.source, "female", 1990, 1, "AGO")["m"] == pytest.approx(0.026017)
    assert cell(run.source, "male", 2013, 65, "SWE")["m"] == pytest.approx(0.013723)


def test_eiopas_curves(published):
    name = "EIOPA_RFR_20260630_Term_Structures.xlsx"
    with pytest.raises(LongviewError, match="yield curves, not a mortality table"):
        _ = published(name).source
    run = answered(published(name, role="annuity.curve_file"), lambda run: run.terms, "Euro, RFR_spot_no_VA")
    assert [run.terms.yield_curve[term] for term in (1, 10, 60)] == pytest.approx([0.02592, 0.0285, 0.03191])


def test_every_tidy_file_reaches_an_annuity_table(reference, run):
    paths = [path for path in sorted(reference.glob("tidy/*")) if "experience" not in path.name]
    assert len(paths) >= 23
    for path in paths:
        result = run([path], **({"data__population": "Algeria"} if "wpp" in path.name else {}))
        assert all(9 < values[65 - result.table.ages[0]] < 19 for values in result.annuities.values()), path.name
