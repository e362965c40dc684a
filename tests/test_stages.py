"""The stages' declarations, and the cache keys that follow from them."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.common import pipeline
from engine.analysis.ranges import rate_bands, simulated_annuities, simulated_liability
from engine.declare import Files, Settings, When
from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.scenario import NOT_ASSUMPTIONS, SETTINGS
from engine.scenario.setting import Section
from engine.simulation.stage import BANDS
from engine.store.cache import Memory, StageCache

from .simulated import gompertz, long_table

LEE_CARTER, COHORT = {"fit.model": "lee-carter"}, {"fit.model": "renshaw-haberman"}
FUND, SPOUSE = {"experience.source": "example-experience"}, {"annuity.spouse_share": 0.5}
LONG_TERM = {"forecast.long_term_rate": 0.01}
SMOOTHED = {**COHORT, "fit.cohort_smoothing": "moving-average"}
ONE_YEAR = {"data.source": "{rates}", "fit.model": "no-change"}
LIVES = {"experience.source": "example-lives"}
TABLE = {"published.table": "{table}"}
SCALED = TABLE | {"published.scale": "{scale}"}
# For each setting: another value, and what else must hold for it to matter. A name in braces is one of `FILES`.
MOVES = {
    "data.source": ("denmark", {}),
    "data.population": ("Mali", {"data.source": "wpp"}),
    "fund.country": ("ML", {"data.source": "wpp"}),
    "data.group": (["Mali"], {"data.source": "wpp", "fit.model": "li-lee"}),
    "data.sexes": (["male"], {}),
    "data.ungroup": ("karup-king", {"data.source": "wpp"}),
    "data.doubts": ("ask", {"data.source": "{doubtful}", "fit.model": "no-change"}),
    "data.guesses": ("ask", {"data.doubts": "ask", "annuity.curve_file": "{low}"}),
    "data.reading": ("C=age; D=q", ONE_YEAR),
    "experience.reading": ("rows=2-200", {"experience.source": "{counts}"}),
    "annuity.reading": ("rows=2", {}),
    "annuity.curve_file": ("{curve}", {}),
    "annuity.curve_reading": ("per=100", {"annuity.curve_file": "{curve}"}),
    "closure.ends_with_table": (True, {"data.source": "{ending}", "fit.model": "no-change"}),
    "data.measure": ("q", ONE_YEAR),
    "data.sex": ("female", ONE_YEAR),
    "data.per": (100, ONE_YEAR),
    "data.year": (2010, ONE_YEAR | LONG_TERM),
    "data.years_are": ("cohort", {"data.source": "{counts}", "fit.model": "no-change"}),
    "data.decimal": ("comma", {"data.source": "{counts}"}),
    "data.counted": ("end", {"data.source": "{counts}"}),
    "fit.model": ("apc", {}),
    "fit.years": ((1990, 2015), {}),
    "fit.ages": ((55, 90), {}),
    "fit.year_weights": ({2019: 0}, {}),
    "fit.pandemic": ("fading", {"fit.model": "anchored"}),
    "forecast.pandemic_half_life": (3, {"fit.model": "anchored", "fit.pandemic": "fading"}),
    "fit.loss": ("svd", {}),
    "fit.response": ("q", {}),
    "fit.drop_cohorts": (6, {}),
    "fit.stabilise": (False, {"fit.model": "renshaw-haberman-flat"}),
    "fit.cohort_gap": ((1940, 1950), COHORT),
    "fit.cohort_smoothing": ("polynomial", COHORT),
    "fit.cohort_degree": (2, {**COHORT, "fit.cohort_smoothing": "polynomial"}),
    "fit.cohort_span": (9, SMOOTHED),
    "fit.refit_ages": (False, SMOOTHED),
    "fit.unseen_cohorts": ("set-aside", {"data.source": "wpp"}),
    "fit.whole_table": (True, {"fit.model": "coda-coherent"}),
    "forecast.half_life": (20, {"fit.model": "anchored", "forecast.kappa_order": "own"}),
    "forecast.taper_closed": (True, LONG_TERM),
    "published.table": ("wpp-projection", {}),
    "published.population": ("Mali", {"published.table": "wpp-projection"}),
    "published.base_year": (2000, SCALED),
    "published.improvement": ("forecast", TABLE),
    "published.scale": ("{scale}", TABLE),
    "published.employee_table": ("{other}", TABLE | {"annuity.start_age": 72}),
    "published.survivor_table": ("{other}", TABLE | SPOUSE),
    "published.survivor_rule": ("throughout", TABLE | SPOUSE | {"published.survivor_table": "{other}"}),
    "published.reading": ("rows=2-20", TABLE),
    "published.scale_reading": ("rows=2", SCALED),
    "published.employee_reading": (
        "rows=2-5",
        TABLE | {"published.employee_table": "{other}", "annuity.start_age": 72},
    ),
    "published.survivor_reading": ("rows=2-5", TABLE | SPOUSE | {"published.survivor_table": "{other}"}),
    "closure.fade": (False, {}),
    "fit.smooth_ages": (2, {}),
    "forecast.kappa_order": ((2, 0, 0), {}),
    "forecast.gamma_order": ((0, 1, 0), COHORT),
    "forecast.trend_years": ((2000, 2019), {}),
    "forecast.trend_length": (12, {}),
    "forecast.cohort_min_years": (15, COHORT),
    "forecast.jump_off": ("observed", {}),
    "forecast.long_term_rate": (0.02, {}),
    "forecast.convergence_years": (5, LONG_TERM),
    "forecast.taper_ages": ((70, 90), LONG_TERM),
    "forecast.extra_improvement": (0.005, {}),
    "forecast.to_year": (2028, {}),
    "forecast.level": (0.6, {}),
    "forecast.paths": (30, {}),
    "forecast.seed": (2, {}),
    "forecast.bootstrap": (3, {}),
    "experience.source": ("example-experience", {}),
    "experience.method": ("logit-linear", FUND),
    "experience.weight": ("amounts", LIVES),
    "experience.by_pension": (True, LIVES),
    "experience.pension_growth": (0.02, LIVES | {"experience.by_pension": True}),
    "experience.growth_follows_increases": (False, LIVES | {"experience.by_pension": True, "annuity.indexation": 0.02}),
    "experience.ages": ((65, 80), FUND),
    "experience.years": ((2012, 2015), FUND),
    "experience.loss": ("least-squares", {**FUND, "experience.method": "logit-linear"}),
    "experience.credibility": (False, {"experience.source": "{lives}"}),
    "experience.end_date": ("2016-12-31", {"experience.source": "{lives}"}),
    "experience.date_order": ("month-first", {"experience.source": "{lives}"}),
    "experience.sex": ("female", {"experience.source": "{counts}"}),
    "experience.counted": ("start", {"experience.source": "{counts}"}),
    "experience.decimal": ("comma", {"experience.source": "{counts}"}),
    "closure.law": ("gompertz", {}),
    "closure.age_limit": (110, {}),
    "closure.ages": ((70, 90), {}),
    "closure.from_age": (91, {}),
    "closure.constrained": (False, {}),
    "closure.coherent": (False, {"closure.law": "gompertz", "closure.ages": (70, 80), "closure.from_age": 81}),
    "stress.mortality_factor": (0.8, {}),
    "stress.age_shift": (-2, {}),
    "annuity.interest": (0.05, {}),
    "annuity.yield_curve": ({1: 0.01, 20: 0.04}, {}),
    "annuity.curve_between": ("steps", {"annuity.yield_curve": {1: 0.01, 20: 0.04}}),
    "annuity.later_deaths": ("alive", {"annuity.members": "{died}"}),
    "annuity.indexation": (0.02, {}),
    "annuity.valuation_year": (2025, {}),
    "annuity.valuation_date": ("2020-07-01", {}),
    "annuity.deferred_indexation": (0.02, {"annuity.start_age": 72}),
    "annuity.active_indexation": (0.02, {"annuity.members": "{active}"}),
    "annuity.increases": ("yearly", {"annuity.frequency": 12, "annuity.indexation": 0.02}),
    "annuity.instalments": ("woolhouse", {"annuity.frequency": 12}),
    "annuity.ages_are": ("last-birthday", {"annuity.members": "{family}"}),
    "annuity.child_end_age": (25, {"annuity.members": "{family}"}),
    "annuity.newer_columns": ("use", {"annuity.members": "{family}"}),
    "annuity.basis": ("period", {}),
    "annuity.timing": ("arrears", {}),
    "annuity.frequency": (12, {}),
    "annuity.start_age": (72, {}),
    "annuity.start_ages": ({1940: 85.5}, {}),
    "annuity.start_age_link": (1, {"annuity.start_age": 85}),
    "annuity.later_start_keeps": ("value", {"annuity.start_age": 82, "annuity.start_ages": {1940: 85.5}}),
    "annuity.deaths_before_start": (False, {"annuity.start_age": 82}),
    "annuity.end_age": (85, {}),
    "annuity.lives": ("joint", {}),
    "annuity.spouse_share": (0.5, {}),
    "annuity.spouse_age_gap": (6, SPOUSE),
    "annuity.married": (0.7, SPOUSE),
    "annuity.unisex_male_share": (0.4, {}),
    "annuity.members": ("example-members", {}),
    "annuity.date_order": ("month-first", {}),
    "annuity.decimal": ("comma", {}),
}


def _files():
    years, ages = np.arange(2005, 2016), np.arange(60, 91)
    heads = 5000 + 100 * (years - 2005)[:, None] + 0 * ages + 1
    counts = long_table(years, ages, ["male"], deaths=(heads * gompertz(years, ages)).round(), headcount=heads)
    counts["headcount"] = counts["headcount"].map("{:,}".format)
    lives = "".join(
        f"{'MF'[k % 2]},0{k % 9 + 1}/11/{1930 + k % 15},01/02/2010,{'03/10/2015' if k % 5 == 0 else ''}\n"
        for k in range(200)
    )
    return {
        "{rates}": long_table([2015], ages, ["male"], mx=gompertz([2015], ages)).to_csv(index=False),
        "{doubtful}": long_table([2015], ages, ["male"], mx=0.05).to_csv(index=False),
        "{ending}": long_table([2015], ages, ["male"], qx=np.where(ages == 90, 1, gompertz([2015], ages))).to_csv(
            index=False
        ),
        "{table}": long_table([2015], ages, ["male"], qx=gompertz([2015], ages)).to_csv(index=False),
        "{other}": long_table([2015], ages, ["male"], qx=0.8 * gompertz([2015], ages)).to_csv(index=False),
        "{scale}": "age,male\n60,0.02\n70,0.01\n",
        "{curve}": "term,rate\n1,0.02\n10,0.03\n",
        "{low}": "term,rate\n1,0.05\n10,0.1\n",
        "{died}": "sex,age,pension,date of death\nM,70,100,\nM,72,100,2100-01-01\n",
        "{active}": "sex,age,pension,status,start age\nM,61,100,active,65\n",
        "{counts}": counts.to_csv(index=False),
        "{lives}": "sex,birth,entry,death\n" + lives,
        "{members}": 'sex,birth,pension\nM,01/11/1944,"12,500"\nM,03/10/1940,"9,000"\n',
    }


FILES = _files() | {"{family}": "sex,age,pension,status\nF,50,100,widow\nM,12,50,child\n"}
BASE = {
    **LEE_CARTER,
    "forecast.paths": 20,
    "forecast.to_year": 2026,
    "annuity.valuation_year": 2020,
    "annuity.members": "{members}",
    "annuity.date_order": "day-first",
}


def outcome(run):
    """Every kind of result, or the refusal."""
    try:
        bands = rate_bands(run, 70)
        arrays = [*run.annuities.values(), *(bands.m.values() if bands else ())]
        if bands:
            arrays += [*simulated_annuities(run, 70).values(), simulated_liability(run)]
        return [each.tolist() for each in arrays], run.liability.value, run.notices
    except LongviewError as error:
        return error.message


@pytest.mark.parametrize(
    "key", [key for key in SETTINGS if key == "fund.country" or not key.startswith(NOT_ASSUMPTIONS)]
)
def test_a_run_on_a_warm_cache_equals_one_on_a_cold_cache(key, write):
    value, context = MOVES[key]
    keys = {**BASE, **context}
    if keys.get("experience.source") == "{lives}":
        keys["experience.date_order"] = "day-first"

    def written(value):
        return write(FILES[value], f"{value[1:-1]}.csv") if isinstance(value, str) and value in FILES else value

    keys, value = {key: written(each) for key, each in keys.items()}, written(value)
    before = pipeline().vary(keys)
    unmoved = outcome(before)
    assert not isinstance(unmoved, str), unmoved
    warm, cold = outcome(before.vary({key: value})), outcome(pipeline().vary({**keys, key: value}))
    assert warm == cold
    assert cold != unmoved, "this move shows nothing"


def test_a_change_recomputes_only_the_stages_after_it():
    store = Memory()
    base = pipeline("usa", StageCache(store), annuity__members="example-members", forecast__paths=20)

    def computed(changes):
        before = set(store)
        outcome(base.vary(changes))
        new = [store[key] for key in store if key not in before]
        return {type(each).__name__ for each in new if not isinstance(each, tuple | Section)}  # not notices or defaults

    assert computed({}) >= {"Source", "Surface", "Fit", "Projection", "Table", "Members", "Portfolio", "Bands"}
    assert computed({"annuity.interest": 0.05}) == computed({"annuity.yield_curve": {1: 0.01}}) == set()
    assert computed({"stress.age_shift": 1}) == {"Table", "Bands", "dict"}
    assert computed({"forecast.kappa_order": (1, 1, 0)}) == {"Projection", "Basis", "Table", "Bands", "dict"}
    assert computed({"fit.model": "apc"}).isdisjoint({"Source", "Surface", "Members", "Portfolio"})
    with pytest.raises(ValueError, match="read-only"):
        base.table.whole["male"][0, 0] = 0


def test_every_setting_is_read_by_a_stage():
    steps = [step for stage in (*Pipeline.stages, *BANDS.lineage()) for step in (stage.compute, stage.defaults) if step]
    reads = [read.read if isinstance(read, When) else read for step in steps for read in step.reads]
    keys = {read.key for read in reads if isinstance(read, Files)}
    keys |= {
        key for read in reads if isinstance(read, type) and issubclass(read, Settings) for key in read.keys().values()
    }
    labels = {key for key in SETTINGS if key.startswith(NOT_ASSUMPTIONS)} - {"fund.country"}
    assert set(SETTINGS) - keys == labels  # these move no result


def test_every_stages_folder_has_the_same_shape():
    for home in {stage.home for stage in Pipeline.stages}:
        folder = Path("engine", home)
        assert {"stage.py", "settings.py", "checks.py"} <= {path.name for path in folder.iterdir()}, home
        assert len((folder / "__init__.py").read_text("utf-8").splitlines()) == 1, home
