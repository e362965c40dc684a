"""How the past is modelled."""

from typing import Annotated, Any

from ...methods.models import MODELS
from ..setting import Section, Setting
from .shared import AGES, YEARS, Range, has_cohort, is_solved, model_of


def _corrects_cohorts(scenario: Any) -> bool:
    return has_cohort(scenario) and (scenario.fit.cohort_gap is not None or scenario.fit.cohort_smoothing != "none")


class Fit(Section):
    """The "fit" keys: the model, the years and ages that it is calibrated on, and how it is fitted."""

    model: Annotated[
        str,
        Setting(
            "Model",
            "How the past is summed up. Anchored returns to the long-term rate.",
            "choice",
            choices={key: model.label for key, model in MODELS.items()},
        ),
    ] = "blend"
    years: Annotated[
        Range,
        Setting(
            "Years to learn from (calibration)", "The years that the model learns from.", "range", YEARS, from_data=True
        ),
    ] = None
    ages: Annotated[
        Range,
        Setting(
            "Ages to learn from (calibration)", "The ages that the model learns from.", "range", AGES, from_data=True
        ),
    ] = None
    year_weights: Annotated[
        dict[int, float] | None,
        Setting(
            "How much each year counts (weights)",
            "Write year:weight. 0 ignores a year; others count in full.",
            "weights",
            (0, 1),
            from_data=True,
        ),
    ] = None
    pandemic: Annotated[
        str,
        Setting(
            "The pandemic (2020–2022)",
            "The anchored model can fit it as an excess that fades, in place of the usual weights of 0.",
            "choice",
            choices={"weights": "As the year weights say", "fading": "An excess that fades"},
        ),
    ] = "weights"
    loss: Annotated[
        str | None,
        Setting(
            "How a fit is judged (criterion)",
            "Poisson needs deaths and exposure; SVD is for Lee-Carter.",
            "choice",
            choices={"poisson": "Poisson likelihood", "weighted": "Weighted least squares", "svd": "Two-stage SVD"},
            from_data=True,
            applies=lambda s: not model_of(s).has_own_loss,
        ),
    ] = None
    response: Annotated[
        str,
        Setting(
            "Quantity fitted",
            "Least squares can fit either logarithm.",
            "choice",
            choices={"m": "Death rate (ln m)", "q": "Probability of dying (ln q)"},
            applies=lambda s: s.fit.loss == "weighted" and not (model_of(s).has_own_loss or model_of(s).group),
        ),
    ] = "m"
    drop_cohorts: Annotated[
        int | None,
        Setting(
            "Corner generations left out",
            "The oldest and youngest are seen too briefly to trust.",
            "whole",
            (0, 30),
            from_data=True,
            applies=lambda s: is_solved(s) and (s.fit.model, s.fit.loss) != ("lee-carter", "svd"),
        ),
    ] = None
    unseen_cohorts: Annotated[
        str,
        Setting(
            "Generations that are not observed",
            "In age groups or distant years. Set aside, they are neither left out at the corners nor forecast.",
            "choice",
            choices={"as-observed": "Treat as observed", "set-aside": "Set aside"},
            applies=is_solved,
        ),
    ] = "as-observed"
    whole_table: Annotated[
        bool,
        Setting(
            "Compose the whole life table",
            "Coherent CoDa then fits deaths at every age, and the ratios between the series settle.",
            "switch",
            applies=lambda s: model_of(s).compositional and model_of(s).group,
        ),
    ] = False
    stabilise: Annotated[
        bool,
        Setting(
            "Stabilise the fit",
            "Stops the period and generation effects from running away.",
            "switch",
            applies=lambda s: model_of(s).has_ridge,
        ),
    ] = True
    cohort_gap: Annotated[
        Range,
        Setting(
            "Birth years to bridge",
            "Their generation effect is replaced by a straight line.",
            "range",
            (1300, 2300),
            applies=has_cohort,
        ),
    ] = None
    cohort_smoothing: Annotated[
        str,
        Setting(
            "Smooth the generation effect (γ)",
            "Removes noise between neighbouring birth years.",
            "choice",
            choices={"none": "No smoothing", "polynomial": "Polynomial", "moving-average": "Moving average"},
            applies=has_cohort,
        ),
    ] = "none"
    cohort_degree: Annotated[
        int,
        Setting(
            "Polynomial degree",
            "Higher follows the generation effect more closely.",
            "whole",
            (1, 10),
            applies=lambda s: has_cohort(s) and s.fit.cohort_smoothing == "polynomial",
        ),
    ] = 4
    cohort_span: Annotated[
        int,
        Setting(
            "Moving-average span",
            "Birth years averaged together.",
            "whole",
            (2, 31),
            unit="years",
            applies=lambda s: has_cohort(s) and s.fit.cohort_smoothing == "moving-average",
        ),
    ] = 5
    refit_ages: Annotated[
        bool,
        Setting(
            "Refit the age parameters",
            "Lets them adapt to the corrected generation effect.",
            "switch",
            applies=_corrects_cohorts,
        ),
    ] = True
    smooth_ages: Annotated[
        int | None,
        Setting(
            "Smooth the age responses (β)",
            "Degree of a polynomial in age.",
            "whole",
            (0, 10),
            empty="No smoothing",
            applies=is_solved,
        ),
    ] = None
