"""One solver for every age-period-cohort predictor, η = α(x) + Σ β(x)·κ(t) + β₀(x)·γ(t − x).

Levenberg-Marquardt on the structured normal equations. Arrays are [year, age].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from .equations import Axis, Equations, Group, Slope, times
from .lifetable import Array

AgeShape = Callable[[Array], Array]
TOLERANCE = 1e-10
MAX_STEPS = 300
# Gauss-Newton is the safer start, but crawls at the end where residuals are large. Turning to Newton sooner would be
# quicker, but where the optimum is flat it would stop elsewhere, and move released figures by up to 1e-3.
NEWTON_FROM = 20


def free(ages: Array) -> Array:
    """Mark a loading as one that is estimated, and give its starting value: 1 at every age."""
    return np.ones(len(ages))


@dataclass(frozen=True)
class Structure:
    """The terms that a predictor has, which is all that the solver needs to know of a model.

    `period` has the age shape of each κ's loading and `cohort` that of γ's, if there is a γ. γ is kept clear of
    polynomials in the birth year up to `cohort_degree`. `alpha` says whether there is a level α(x).
    """

    period: tuple[AgeShape, ...]
    cohort: AgeShape | None = None
    cohort_degree: int = 0
    alpha: bool = True

    @property
    def shapes(self) -> tuple[AgeShape, ...]:
        return self.period if self.cohort is None else (*self.period, self.cohort)

    @property
    def has_ridge(self) -> bool:
        """Whether κ and γ can grow without bound and cancel, as in Renshaw and Haberman's (2006) model."""
        return self.cohort is not None and free in self.period


@dataclass(frozen=True)
class Problem:
    """The table that a predictor is fitted to, as [year, age].

    With `poisson`, `response` is deaths and `offset` is ln exposure. Otherwise the fit is weighted least squares on
    `response`. Every year and age must have some weight, and cells without weight must still hold finite numbers.
    """

    years: Array
    ages: Array
    response: Array
    weights: Array
    offset: Array | float = 0.0
    poisson: bool = False


@dataclass(frozen=True)
class Solution:
    """The values of a predictor's parameters, at the end of a fit or on the way there.

    `loadings` and `indexes` list the period terms and then the cohort term, whose birth years are `cohorts`.
    `parameters` counts those that the constraints leave free.
    """

    alpha: Array
    loadings: tuple[Array, ...]
    indexes: tuple[Array, ...]
    cohorts: Array
    parameters: int = 0
    converged: bool = False


def solve(structure: Structure, problem: Problem, stabilise: bool = True, max_steps: int = MAX_STEPS) -> Solution:
    """Fit a predictor, with Σκ = Σγ = 0, free period loadings of unit mean square and a cohort loading that averages 1.

    Lee-Carter finds the level at each age, and the yearly fall that two ages share:

    >>> log_m = np.array([[-3.9, -2.9], [-4.0, -3.0], [-4.1, -3.1]])
    >>> fit = solve(Structure((free,)), Problem(np.arange(2000, 2003), np.array([70, 80]), log_m, np.ones((3, 2))))
    >>> fit.alpha.round(6).tolist()
    [-4.0, -3.0]
    >>> np.diff(fit.loadings[0][0] * fit.indexes[0]).round(6).tolist()
    [-0.1, -0.1]
    """
    fitter = _Fitter(structure, problem, penalise=stabilise and structure.has_ridge)
    if structure.cohort and structure.has_ridge:
        simpler = solve(replace(structure, cohort=None), problem, max_steps=5)
        loadings = (*simpler.loadings, structure.cohort(problem.ages))
        start = Solution(simpler.alpha, loadings, (*simpler.indexes, np.zeros(len(fitter.cohorts))), fitter.cohorts)
    elif problem.poisson and not fitter.free_terms:
        start = fitter.fit_to_log_rates()
    else:
        start = _start_term_by_term(structure, problem, fitter.cohorts)
    return fitter.minimise(start, max_steps)


def refit_ages(structure: Structure, problem: Problem, start: Solution, stabilise: bool, loadings: bool) -> Solution:
    """Re-estimate α, and the free loadings too if `loadings`, with κ and γ held."""
    fitter = _Fitter(structure, problem, penalise=stabilise and structure.has_ridge, hold_loadings=not loadings)
    if not fitter.age_groups:
        return start
    refitted = fitter.minimise(start, MAX_STEPS, ages_only=True)
    return replace(refitted, parameters=start.parameters, converged=start.converged and refitted.converged)


def _leading_pattern(cells: Array) -> Array:
    """The first right singular vector, up to its length, from the smaller of the two Gram matrices."""
    if len(cells) < cells.shape[1]:
        return np.asarray(np.linalg.eigh(cells @ cells.T)[1][:, -1] @ cells)
    return np.linalg.eigh(cells.T @ cells)[1][:, -1]


def _start_term_by_term(structure: Structure, problem: Problem, cohorts: Array) -> Solution:
    """A starting point: α is the mean at each age, each period term is fitted to what is left, and γ is zero."""
    if problem.poisson:
        deaths = problem.response + 0.5
        response, weights = np.log(deaths) - problem.offset, problem.weights * deaths
    else:
        response, weights = problem.response - problem.offset, problem.weights
    alpha = (weights * response).sum(0) / weights.sum(0) if structure.alpha else np.zeros(len(problem.ages))
    loadings = [shape(problem.ages) for shape in structure.shapes]
    indexes, rest = [], response - alpha
    for term, shape in enumerate(structure.period):
        if shape is free:
            scale = np.sqrt(weights.sum(0))
            centred = np.where(weights > 0, rest, 0.0) * scale
            loading = _leading_pattern(centred) / scale if centred.any() else loadings[term]
            loadings[term] = loading / np.sqrt(np.mean(loading**2))
        index = (weights * rest) @ loadings[term] / np.maximum(weights @ loadings[term] ** 2, 1e-300)
        rest = rest - np.outer(index, loadings[term])
        if structure.alpha:
            alpha, index = alpha + loadings[term] * index.mean(), index - index.mean()
        indexes.append(index)
    if structure.cohort:
        indexes.append(np.zeros(len(cohorts)))
    return Solution(alpha, tuple(loadings), tuple(indexes), cohorts)


def _cohort_axis(born: Array) -> tuple[Array, Axis]:
    """From each cell's birth year: the birth years that are seen, and the cells' axis along them."""
    first = born.min()
    seen = np.bincount(born - first) > 0
    cohorts = first + np.flatnonzero(seen)
    return cohorts, Axis((seen.cumsum() - 1)[born - first], len(cohorts))


def _polynomial_rules(cohorts: Array, degree: int) -> Array:
    """Orthonormal rows [rule, cohort] that span the polynomials in the birth year up to this degree."""
    return np.linalg.qr(np.vander(cohorts - cohorts.mean(), degree + 1, True))[0].T


@dataclass(frozen=True)
class _Evaluated:
    """A point with its penalised deviance, `loss`, and what a step from it needs.

    The arrays have an entry for each cell: the loadings, the indexes, the working weight and the weighted residual.
    """

    point: Solution
    loadings: list[Slope]
    indexes: list[Array]
    loss: float
    weights: Array
    residuals: Array


class _Fitter:
    """Minimises the penalised deviance of one structure on one problem.

    It works on the cells that have weight, as flat arrays in order of age. Terms are numbered as in
    `Structure.shapes`. The unknowns come in groups: first those by age (α and the free loadings), then the indexes.
    """

    def __init__(self, structure: Structure, problem: Problem, penalise: bool, hold_loadings: bool = False) -> None:
        self.structure, self.problem = structure, problem
        self.cohort_term = len(structure.period)  # its number, if there is one
        self.free_terms = [term for term, shape in enumerate(structure.shapes) if shape is free and not hold_loadings]
        self.age_groups = int(structure.alpha) + len(self.free_terms)
        # A loading that is 1 at every age need not be laid over the cells.
        self.is_one = [shape is not free and (shape(problem.ages) == 1).all() for shape in structure.shapes]
        self._equations: dict[tuple[int, ...], Equations] = {}

        used = problem.weights.T > 0
        self._take_cells(used)
        self._lay_out_axes(used, penalise)
        self._set_penalties(penalise)
        unknowns = self.age_groups * self.age_axis.size + sum(axis.size for axis in self.index_axes)
        self.parameters = unknowns - sum(map(len, self.rules)) - len(self.free_terms)

    def _take_cells(self, used: Array) -> None:
        """Flatten the cells marked in used[age, year]. `mass` is their weight, times the deaths for Poisson."""
        problem = self.problem
        self.weights, self.response = problem.weights.T[used], problem.response.T[used]
        self.offset = problem.offset.T[used] if isinstance(problem.offset, np.ndarray) else problem.offset
        if problem.poisson:
            self.mass = self.weights * self.response
            self.saturated_likelihood = self.mass @ (np.log(np.maximum(self.response, 1e-300)) - 1)
        else:
            self.mass, self.saturated_likelihood = self.weights, 0.0
        self.mean_mass = float(self.mass.mean())

    def _lay_out_axes(self, used: Array, penalise: bool) -> None:
        """Give each index its axis, and the `rules` to which it must stay orthogonal."""
        structure, problem = self.structure, self.problem
        n_ages, n_years = used.shape
        age, year = map(np.ascontiguousarray, np.nonzero(used))
        self.age_axis, year_axis = Axis(age, n_ages), Axis(year, n_years)
        # α would take up any constant in κ, so with α each κ must sum to zero.
        period_rules = np.full((1 if structure.alpha else 0, n_years), n_years**-0.5)
        self.index_axes = [year_axis for _ in structure.period]
        self.rules = [period_rules for _ in structure.period]
        self.cohorts: Array = np.empty(0, int)
        if structure.cohort:
            self.cohorts, cohort_axis = _cohort_axis(problem.years[year] - problem.ages[age])
            degree = max(structure.cohort_degree, 1) if penalise else structure.cohort_degree
            self.index_axes.append(cohort_axis)
            self.rules.append(_polynomial_rules(self.cohorts, degree))

    def _set_penalties(self, penalise: bool) -> None:
        """The stabilised fit adds ρ·Σγ² to the deviance, and τ·Σ(β₀ − 1)² if β₀ is estimated."""
        self.rho = self.tau = 0.0
        if penalise:
            self.rho = 0.01 * self.mean_mass * len(self.mass) / len(self.cohorts)
            if self.cohort_term in self.free_terms:
                self.tau = 0.01 * self.mean_mass * len(self.problem.years)

    def fit_to_log_rates(self) -> Solution:
        """A start near a linear predictor's Poisson fit: weighted least squares on the log rates, in one step."""
        ages, deaths = self.problem.ages, self.response + 0.5
        shapes = tuple(shape(ages) for shape in self.structure.shapes)
        zero = Solution(
            np.zeros(len(ages)), shapes, tuple(np.zeros(axis.size) for axis in self.index_axes), self.cohorts
        )
        loadings, indexes, eta = self._in_cells(zero)
        weights = self.weights * deaths
        return self.step(_Evaluated(zero, loadings, indexes, 0.0, weights, weights * (np.log(deaths) - eta)), 1e-9)

    def _in_cells(self, point: Solution) -> tuple[list[Slope], list[Array], Array]:
        """The loadings, the indexes and the predictor in each cell."""
        age = self.age_axis.level
        loadings = [None if one else loading[age] for loading, one in zip(point.loadings, self.is_one, strict=True)]
        indexes = [index[axis.level] for index, axis in zip(point.indexes, self.index_axes, strict=True)]
        eta = point.alpha[age] + self.offset
        for loading, index in zip(loadings, indexes, strict=True):
            eta += times(index, loading)
        return loadings, indexes, eta

    def evaluate(self, point: Solution) -> _Evaluated:
        loadings, indexes, eta = self._in_cells(point)
        if self.problem.poisson:
            weights = self.weights * np.exp(np.minimum(eta, 60.0))
            residuals = self.mass - weights
            loss = 2 * (self.saturated_likelihood - self.mass @ eta + weights.sum())
        else:
            weights, errors = self.weights, self.response - eta
            residuals = weights * errors
            loss = residuals @ errors
        if self.rho:
            gamma, from_flat = point.indexes[-1], point.loadings[-1] - 1
            loss += self.rho * gamma @ gamma + self.tau * from_flat @ from_flat
        return _Evaluated(point, loadings, indexes, float(loss), weights, residuals)

    def _groups_by_age(self, here: _Evaluated) -> list[Group]:
        """α, and then the free loadings."""
        no_rules = np.empty((0, self.age_axis.size))
        groups = [Group(None, no_rules)] if self.structure.alpha else []
        for term in self.free_terms:
            if term == self.cohort_term:
                keep_mean = np.ones((1, self.age_axis.size))
                groups.append(Group(here.indexes[term], keep_mean, self.tau, here.point.loadings[term] - 1))
            else:
                groups.append(Group(here.indexes[term], no_rules))
        return groups

    def _groups_of_indexes(self, here: _Evaluated) -> list[Group]:
        groups = []
        for term, rules in enumerate(self.rules):
            penalty = self.rho if term == self.cohort_term else 0.0
            groups.append(Group(here.loadings[term], self.mean_mass * rules, penalty, here.point.indexes[term]))
        return groups

    def step(self, here: _Evaluated, damping: float, ages_only: bool = False, newton: bool = False) -> Solution:
        """The point that one damped step leads to. With `ages_only`, the indexes are held."""
        groups, axes = self._groups_by_age(here), [self.age_axis] * self.age_groups
        if not ages_only:
            groups, axes = groups + self._groups_of_indexes(here), axes + self.index_axes
        rule_counts = tuple(len(group.rules) for group in groups)
        if rule_counts not in self._equations:
            self._equations[rule_counts] = Equations(axes, rule_counts)
        equations = self._equations[rule_counts]

        group_of_loading = {term: group for group, term in enumerate(self.free_terms, int(self.structure.alpha))}
        products = []  # Newton's step differs from Gauss-Newton's only where a free loading multiplies its index
        if newton and not ages_only:
            products = [(group, self.age_groups + term) for term, group in group_of_loading.items()]
        equations.fill(groups, here.weights, here.residuals, damping, 1e-9 * self.mean_mass, products)
        return self._moved(here.point, equations.solve(), group_of_loading, rescale=not ages_only)

    def _moved(self, point: Solution, moves: list[Array], group_of_loading: dict[int, int], rescale: bool) -> Solution:
        """The point after each group's move. With `rescale`, free period loadings go back to unit mean square."""
        alpha = point.alpha + moves[0] if self.structure.alpha else point.alpha
        loadings, indexes = list(point.loadings), list(point.indexes)
        for term, move in enumerate(moves[self.age_groups :]):
            indexes[term] = indexes[term] + move
        for term, group in group_of_loading.items():
            loadings[term] = loadings[term] + moves[group]
            if rescale and term != self.cohort_term:
                scale = np.sqrt(loadings[term] @ loadings[term] / self.age_axis.size)
                loadings[term], indexes[term] = loadings[term] / scale, indexes[term] * scale
        return Solution(alpha, tuple(loadings), tuple(indexes), self.cohorts, self.parameters)

    def _has_converged(self, loss: float, gain: float, last_gain: float) -> bool:
        # The rounding error of the deviance decides when a perfect fit has converged.
        rounding = 1e-14 * (abs(self.saturated_likelihood) + self.mean_mass * self.problem.weights.size)
        negligible = TOLERANCE * abs(loss) + rounding
        if abs(gain) <= negligible:
            return True
        # A linear predictor's gains shrink ever faster, so the last two bound the next.
        return bool(not self.free_terms and gain > 0 and gain**2 < negligible * last_gain)

    def minimise(self, point: Solution, max_steps: int, ages_only: bool = False) -> Solution:
        """Step from `point` until nothing is gained, with less damping after a success and more after a failure."""
        best = self.evaluate(point)
        damping, last_gain, converged = 1e-7, 0.0, False
        for count in range(max_steps):
            trial = self.evaluate(self.step(best, damping, ages_only, newton=count >= NEWTON_FROM))
            if self.structure.has_ridge and not ages_only:  # re-solving the age blocks follows the ridge's curve
                trial = min(trial, self.evaluate(self.step(trial, 1e-9, ages_only=True)), key=attrgetter("loss"))
            gain = best.loss - trial.loss
            converged = self._has_converged(best.loss, gain, last_gain)
            if gain > 0:
                best, damping = trial, max(damping / 10, 1e-12)
            else:
                damping *= 10
            if converged or damping > 1e8:
                break
            last_gain = gain
        return replace(best.point, parameters=self.parameters, converged=converged)
