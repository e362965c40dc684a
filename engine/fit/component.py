"""One run of the solver on a window, with the cohort correction of Flici (2015), as labelled terms."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import Array, bridge, inclusive
from ..methods.models import share
from ..methods.solver import Problem, Solution, Structure, free, refit_ages, solve
from .results import Index, IndexKind, Term
from .settings import FitSettings


@dataclass(frozen=True)
class Component:
    """One fitted part of a predictor: its α, its terms and their indexes. A coherent model adds two together."""

    alpha: Array
    terms: tuple[Term, ...]
    indexes: dict[str, Index]
    parameters: int
    converged: bool


def _polynomial(x: Array, y: Array, degree: int, weights: Array | None = None) -> Array:
    """The least-squares polynomial's values at x."""
    scale = np.ones(len(x)) if weights is None else np.sqrt(weights)
    design = np.polynomial.chebyshev.chebvander((x - x.mean()) / (np.ptp(x) / 2), degree)
    return design @ np.linalg.lstsq(design * scale[:, None], y * scale)[0]


def correct_cohorts(cohorts: Array, gamma: Array, support: Array, settings: FitSettings) -> Array:
    """Return γ with a range of birth years bridged, and then smoothed, as far as the settings ask."""
    if settings.cohort_gap:
        outside = (cohorts < settings.cohort_gap[0]) | (cohorts > settings.cohort_gap[1])
        if outside.all() or outside.sum() < 2:
            raise LongviewError(
                f"The fitted birth years are {cohorts[0]}–{cohorts[-1]}. Choose a part of them to bridge.",
                "fit.cohort_gap",
            )
        gamma = np.interp(cohorts, cohorts[outside], gamma[outside])
    if settings.cohort_smoothing == "polynomial":
        return _polynomial(cohorts, gamma, settings.cohort_degree, support)
    if settings.cohort_smoothing == "moving-average":
        # Centred: an even span gives half weight to its two ends.
        kernel = np.clip(settings.cohort_span / 2 + 0.5 - np.abs(cohorts[:, None] - cohorts), 0, 1)
        return kernel @ gamma / kernel.sum(axis=1)
    return gamma


def _corrected_and_smoothed(
    structure: Structure, problem: Problem, fit: Solution, support: Array, settings: FitSettings
) -> Solution:
    if structure.cohort and (settings.cohort_gap or settings.cohort_smoothing != "none"):
        gamma = correct_cohorts(fit.cohorts, fit.indexes[-1], support, settings)
        fit = replace(fit, indexes=(*fit.indexes[:-1], gamma))
        if settings.refit_ages:
            fit = refit_ages(structure, problem, fit, settings.stabilise, loadings=True)
    if settings.smooth_ages is not None and free in structure.shapes:
        loadings = tuple(
            _polynomial(problem.ages, loading, settings.smooth_ages) if shape is free else loading
            for shape, loading in zip(structure.shapes, fit.loadings, strict=True)
        )
        fit = refit_ages(structure, problem, replace(fit, loadings=loadings), settings.stabilise, loadings=False)
    return fit


def _scale(shape: object, loading: Array, sums_to_one: bool) -> float:
    """What to divide a loading by: its sum, or its length where the sum may be near zero."""
    if shape is not free and shape is not share:
        return 1.0
    length = float(np.linalg.norm(loading))
    if sums_to_one and abs(loading.sum()) > 1e-6 * length:
        return float(loading.sum())
    return float(np.copysign(length, loading[np.abs(loading).argmax()])) if length else 1.0


def _period_symbol(term: int, structure: Structure, kind: IndexKind) -> str:
    if len(structure.period) > 1:
        return ("κ₁", "κ₂", "κ₃")[term]
    return "κᵢ" if kind == "own" else "κ"


def fit_component(
    name: str,
    structure: Structure,
    problem: Problem,
    year_weights: Array,
    settings: FitSettings,
    kind: IndexKind = "period",
    sums_to_one: bool = True,
) -> Component:
    """Fit a structure, correct it as the settings ask, and scale and name its terms as they are reported.

    `problem` covers consecutive years, some of which may have no weight. `name` makes the indexes' ids unique.
    """
    years, active = problem.years, np.asarray(problem.weights.any(axis=1))
    offset = problem.offset[active] if isinstance(problem.offset, np.ndarray) else problem.offset
    problem = replace(
        problem, years=years[active], response=problem.response[active], weights=problem.weights[active], offset=offset
    )
    plain = solve(structure, problem, settings.stabilise)
    born = inclusive(years[0] - problem.ages[-1], years[-1] - problem.ages[0])
    cells = np.bincount((problem.years[:, None] - problem.ages - born[0])[problem.weights > 0], minlength=len(born))
    fit = _corrected_and_smoothed(structure, problem, plain, cells[plain.cohorts - born[0]], settings)

    def spread(values: Array, at: Array, size: int) -> Array:
        full = np.full(size, np.nan)
        full[at] = values
        return full

    terms, indexes = [], {}
    for k, (shape, loading, values) in enumerate(zip(structure.shapes, fit.loadings, fit.indexes, strict=True)):
        by_cohort = k == len(structure.period)
        scale = _scale(shape, loading, sums_to_one or by_cohort)
        if by_cohort:
            at = fit.cohorts - born[0]
            raw = None if values is plain.indexes[k] else spread(plain.indexes[k] * scale, at, len(born))
            index = Index("γ", "cohort", born, spread(values * scale, at, len(born)), cells, raw)
        else:
            symbol = _period_symbol(k, structure, kind)
            index = Index(symbol, kind, years, spread(values * scale, active, len(years)), year_weights * active)
        indexes[f"{name}/{index.symbol}"] = index
        terms.append(Term(loading / scale, f"{name}/{index.symbol}", by_cohort))
    return Component(fit.alpha, tuple(terms), indexes, fit.parameters, fit.converged)


def history(indexes: dict[str, Index]) -> dict[str, Array]:
    """Return the values of each index, with its gaps bridged."""
    return {name: bridge(index.values) for name, index in indexes.items()}
