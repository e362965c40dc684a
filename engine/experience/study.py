"""The experience stage: set the fund's deaths against the population's rates, and fit the adjustment between them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError, spans
from ..forecast.projection import Projection
from ..methods.adjustment import DEGREES, FULL_CREDIBILITY, UNADJUSTED, Adjustment, regress
from ..methods.lifetable import SEXES, TINY, Array
from ..methods.likelihood import poisson_likelihood
from ..methods.ungroup import graduate
from ..notices import Notice
from ..prepare.surface import Surface
from ..read.fund import Fund
from ..read.labels import OPEN
from ..scenario import sections

METHODS = ("none", "ratio", "logit-linear", "logit-quadratic")


@dataclass(frozen=True)
class Option:
    """One method fitted in full, before any allowance for the fund's size."""

    adjustment: Adjustment
    deviance: float
    bic: float


@dataclass(frozen=True)
class SexExperience:
    """`cells` has year, age, width, deaths, exposure, and m as `reference`; `graduated` has the same by single age."""

    cells: pd.DataFrame
    graduated: pd.DataFrame
    options: dict[str, Option]
    adjustment: Adjustment
    credibility: float

    @property
    def actual(self) -> float:
        return float(self.cells["deaths"].sum())

    @property
    def expected(self) -> float:
        return float(self.cells["exposure"] @ self.cells["reference"])

    @property
    def supported(self) -> str:
        """The simplest method whose BIC is within 2 of the lowest; a smaller gap is no evidence."""
        lowest = min(option.bic for option in self.options.values())
        return next(method for method, option in self.options.items() if option.bic <= lowest + 2)


@dataclass(frozen=True)
class Experience:
    form: str
    sexes: dict[str, SexExperience]
    notices: tuple[Notice, ...]


def _reference(surface: Surface, projection: Projection, sex: str) -> pd.DataFrame:
    """m by year and age: observed where there is an observation, and otherwise the model's."""
    observed = surface.observed(sex)
    observed = pd.DataFrame(np.where(observed > TINY, observed, np.nan), surface.years, surface.ages)
    modelled = pd.DataFrame(np.exp(projection.series[sex].log_m), projection.years, projection.ages)
    years, ages = np.union1d(surface.years, projection.years), surface.ages
    return observed.reindex(index=years, columns=ages).fillna(modelled)


def _group_rates(reference: pd.DataFrame, cells: pd.DataFrame) -> Array:
    """The reference's central rate over each cell's ages, weighting them as its life table does."""
    m = reference.reindex(index=cells["year"]).to_numpy()
    deaths, lived, alive = np.zeros(len(cells)), np.zeros(len(cells)), np.ones(len(cells))
    rows, width = np.arange(len(cells)), cells["width"].to_numpy()
    for step in range(int(width.max(initial=0))):
        column = cells["age"].to_numpy() + step - reference.columns[0]
        rate = np.where((column >= 0) & (column < m.shape[1]), m[rows, np.clip(column, 0, m.shape[1] - 1)], np.nan)
        years = np.where(step < width, alive / (1 + rate / 2), 0.0)
        died = np.where(step < width, years * rate, 0.0)
        deaths, lived, alive = deaths + died, lived + years, np.maximum(alive - died, 0)
    return deaths / lived


def _graduated(cells: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Each year's rates as a quadratic in ln m, weighted by deaths, at single ages."""
    parts, rates = [np.empty((0, 4))], reference.to_numpy()
    table = cells.loc[cells["exposure"] > 0, ["year", "age", "width", "deaths", "exposure"]].to_numpy(float)
    for year in np.unique(table[:, 0]):
        _, first, width, deaths, exposure = table[table[:, 0] == year].T
        if (deaths > 0).sum() >= 3:
            ages = np.arange(first.min(), (first + width).max(), dtype=int)
            m = np.exp(np.clip(graduate(deaths / exposure, deaths, first + width / 2, ages), -20, 0))
            population = rates[reference.index.get_loc(year), ages - reference.columns[0]]
            parts.append(np.column_stack([np.full(len(ages), year), ages, m, population]))
    return pd.DataFrame(np.vstack(parts), columns=["year", "age", "m", "reference"]).dropna()


def _options(cells: pd.DataFrame, graduated: pd.DataFrame, poisson: bool) -> dict[str, Option]:
    reference, deaths, exposure = (cells[name].to_numpy() for name in ("reference", "deaths", "exposure"))
    fits = {"none": UNADJUSTED, "ratio": Adjustment("ratio", (float(deaths.sum() / (exposure @ reference)),))}
    points = reference, deaths, exposure
    if not poisson and (cells["width"] > 1).any():  # the paper regresses the graduated rates
        points = graduated["reference"].to_numpy(), graduated["m"].to_numpy(), np.ones(len(graduated))
    for method in DEGREES:
        if (fitted := regress(method, *points, poisson)) and fitted.rises:
            fits[method] = fitted
    options = {}
    for method, fitted in fits.items():
        deviance = poisson_likelihood(deaths, np.maximum(exposure * fitted(reference), 1e-12), exposure > 0)[0]
        options[method] = Option(fitted, deviance, deviance + len(fitted.coefficients) * np.log(max(deaths.sum(), 3)))
    return options


def _doubts(cells: pd.DataFrame, settings: sections.Experience) -> Iterator[tuple[str, str]]:
    """Signs that the file is not what it seems, or is being stretched too far."""
    cells = cells.assign(expected=cells["exposure"] * cells["reference"])
    years = cells.groupby("year")[["deaths", "expected"]].sum()
    ratio = years["deaths"].sum() / years["expected"].sum()
    if not 0.35 < ratio < 2.5 and years.sum().max() > 20:
        yield (
            "fund-ratio-implausible",
            (
                f"the fund has {ratio:.0%} of the expected deaths, which is hardly plausible. Check that exposure is in "
                "person-years, and that all deaths are recorded."
            ),
        )
    usual = years["expected"] * (years["deaths"] / years["expected"].clip(lower=1e-9)).quantile(0.75)
    thin = (years["deaths"] < 0.6 * usual) & (usual - years["deaths"] > 5 * np.sqrt(usual))
    silent = years["deaths"] == 0
    thin |= silent & (years.loc[silent, "expected"].sum() > 10)
    if thin.any():
        yield (
            "fund-years-incomplete",
            (
                f"far too few deaths are recorded in {spans(years.index[thin])}. If those years are incomplete, narrow the "
                "years compared: they make the fund look long-lived."
            ),
        )
    first, last = cells["age"].min(), (cells["age"] + cells["width"]).max() - 1
    if last - first < 14 and settings.method != "none":
        yield (
            "fund-ages-narrow",
            f"the fund is seen only at ages {first}–{last}, yet its adjustment is applied at every age.",
        )


def _study(
    label: str, cells: pd.DataFrame, reference: pd.DataFrame, settings: sections.Experience, notices: list[Notice]
) -> SexExperience:
    graduated = _graduated(cells, reference)
    options = _options(cells, graduated, settings.loss == "poisson")
    asked, deaths = settings.method or "none", float(cells["deaths"].sum())
    method = next(each for each in reversed(METHODS[: METHODS.index(asked) + 1]) if each in options)
    if method != asked:
        notices.append(
            Notice(
                "adjustment-simplified",
                f"{label}: the fund's deaths cannot support a {asked} adjustment that rises with age, "
                f"so the {method} one is used.",
                True,
            )
        )
    credibility = min(1.0, np.sqrt(deaths / FULL_CREDIBILITY)) if settings.credibility else 1.0
    if deaths == 0:
        credibility = 0.0
    if deaths < FULL_CREDIBILITY and method != "none":
        believed = (
            f"only {credibility:.0%} of its difference from the population is believed"
            if credibility < 1
            else "its adjustment is uncertain"
        )
        notices.append(
            Notice("small-fund", f"{label}: the fund is small, with {deaths:,.0f} deaths, so {believed}.", deaths < 200)
        )
    notices += [Notice(code, f"{label}: {doubt}", True) for code, doubt in _doubts(cells, settings)]
    if settings.loss != "poisson" and method in DEGREES and (empty := int((cells["deaths"] == 0).sum())):
        notices.append(
            Notice(
                "cells-without-deaths",
                f"{label}: least squares leaves out {empty} cells with no deaths, which biases the "
                "fund's rates upwards. Poisson likelihood uses them.",
                empty > 0.1 * len(cells),
            )
        )
    return SexExperience(
        cells, graduated, options, options[method].adjustment.believed(credibility), float(credibility)
    )


def study(fund: Fund, surface: Surface, projection: Projection, settings: sections.Experience) -> Experience:
    assert settings.ages
    frame, notices, sexes = fund.frame, list(fund.notices), {}
    if "total" in surface.sexes and "total" not in set(frame["sex"]):
        both = frame.groupby(["year", "age", "width"], as_index=False)[["deaths", "exposure"]].sum()
        frame = pd.concat([frame, both.assign(sex="total")])
    inside = (frame["width"] != OPEN) & (frame["age"] >= settings.ages[0])
    inside &= frame["age"] + frame["width"] - 1 <= settings.ages[1]
    if settings.years:
        inside &= frame["year"].between(*settings.years)
    for sex in surface.sexes:
        cells = frame[inside & (frame["sex"] == sex) & (frame["exposure"] + frame["deaths"] > 0)].drop(columns="sex")
        reference = _reference(surface, projection, sex)
        cells = cells.assign(reference=_group_rates(reference, cells))
        if cells["exposure"][cells["reference"].notna()].sum() > 0:
            if len(lost := cells[cells["reference"].isna()]):
                notices.append(
                    Notice(
                        "fund-cells-unmatched",
                        f"{SEXES[sex]}: {len(lost)} of the fund's cells, in {spans(lost['year'])}, have "
                        "no population rate and were left out.",
                        True,
                    )
                )
            sexes[sex] = _study(SEXES[sex], cells.dropna(), reference, settings, notices)
        else:
            notices.append(
                Notice(
                    "no-fund-experience",
                    f"{SEXES[sex]}: the fund has no experience to compare, so the population's table is "
                    "used unadjusted.",
                    True,
                )
            )
    if not sexes:
        raise LongviewError(
            "The fund and the population do not overlap. The fund covers "
            f"{', '.join(dict.fromkeys(fund.frame['sex']))} "
            f"aged {fund.frame['age'].min()}–{fund.frame['age'].max()} in {spans(fund.frame['year'])}; the comparison "
            f"covers {', '.join(surface.sexes)} aged {settings.ages[0]}–{settings.ages[1]} from {surface.years[0]}"
            + (f", in {settings.years[0]}–{settings.years[1]}" if settings.years else "")
            + ". Choose other ages or years, or other population data.",
            "experience.ages",
        )
    late = {year for each in sexes.values() for year in each.cells["year"] if year > surface.years[-1]}
    if late:
        notices.append(
            Notice(
                "fund-beyond-data",
                f"The fund's experience in {spans(late)} runs past the population data, and is compared with its "
                "forecast.",
                True,
            )
        )
    return Experience(fund.form, sexes, tuple(notices))
