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
    """Marks a loading that is estimated, and gives its starting value."""
    return np.ones(len(ages))


@dataclass(frozen=True)
class Structure:
    """Which terms a predictor has. γ is kept clear of polynomials in the birth year up to `cohort_degree`."""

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
    """Poisson: `response` is deaths and `offset` ln exposure. Otherwise weighted least squares on `response`.

    Every year and age must have some weight, and cells without weight must still hold finite numbers.
    """

    years: Array
    ages: Array
    response: Array
    weights: Array
    offset: Array | float = 0.0
    poisson: bool = False


@dataclass(frozen=True)
class Solution:
    """`loadings` and `indexes` list the period terms and then the cohort term, whose birth years are `cohorts`."""

    alpha: Array
    loadings: tuple[Array, ...]
    indexes: tuple[Array, ...]
    cohorts: Array
    parameters: int = 0
    converged: bool = False


def solve(structure: Structure, problem: Problem, stabilise: bool = True, max_steps: int = MAX_STEPS) -> Solution:
    """Fit, with Σκ = Σγ = 0, free period loadings of unit mean square and a cohort loading that averages 1."""
    system = _System(structure, problem, stabilise and structure.has_ridge)
    if structure.cohort and structure.has_ridge:
        simpler = solve(replace(structure, cohort=None), problem, max_steps=5)
        loadings = (*simpler.loadings, structure.cohort(problem.ages))
        start = Solution(simpler.alpha, loadings, (*simpler.indexes, np.zeros(len(system.cohorts))), system.cohorts)
    else:
        start = system.on_log_rates() if problem.poisson and not system.free else system.start()
    return system.minimise(start, max_steps)


def refit_ages(structure: Structure, problem: Problem, start: Solution, stabilise: bool, loadings: bool) -> Solution:
    """Re-estimate α, and the free loadings too if `loadings`, with κ and γ held."""
    system = _System(structure, problem, stabilise and structure.has_ridge, hold_loadings=not loadings)
    if not system.block:
        return start
    refitted = system.minimise(start, MAX_STEPS, ages_only=True)
    return replace(refitted, parameters=start.parameters, converged=start.converged and refitted.converged)


def _leading_pattern(cells: Array) -> Array:
    """The first right singular vector, up to its length, from the smaller of the two Gram matrices."""
    if len(cells) < cells.shape[1]:
        return np.asarray(np.linalg.eigh(cells @ cells.T)[1][:, -1] @ cells)
    return np.linalg.eigh(cells.T @ cells)[1][:, -1]


@dataclass(frozen=True)
class _State:
    """A point with its penalised deviance, and in each cell its loadings, indexes, working weight and weighted
    residual."""

    point: Solution
    loadings: list[Slope]
    indexes: list[Array]
    loss: float
    weights: Array
    residuals: Array


class _System:
    """It works on the cells that have weight, as flat arrays in order of age."""

    def __init__(self, structure: Structure, problem: Problem, penalise: bool, hold_loadings: bool = False) -> None:
        self.structure, self.problem = structure, problem
        n_years, n_ages = problem.weights.shape
        used = problem.weights.T > 0
        age, year = map(np.ascontiguousarray, np.nonzero(used))
        self.weights, self.response = problem.weights.T[used], problem.response.T[used]
        self.offset = problem.offset.T[used] if isinstance(problem.offset, np.ndarray) else problem.offset
        self.n_period, self.by_age = len(structure.period), Axis(age, n_ages)
        self.axes, self.cohorts = [Axis(year, n_years)] * self.n_period, np.empty(0, int)
        # Each index stays orthogonal to its rules.
        self.rules = [np.full((int(structure.alpha), n_years), n_years**-0.5)] * self.n_period
        if structure.cohort:
            born = problem.years[year] - problem.ages[age]
            first = born.min()
            seen = np.bincount(born - first) > 0
            self.cohorts = first + np.flatnonzero(seen)
            self.axes.append(Axis((seen.cumsum() - 1)[born - first], len(self.cohorts)))
            powers = np.vander(self.cohorts - self.cohorts.mean(), max(structure.cohort_degree, penalise) + 1, True)
            self.rules.append(np.linalg.qr(powers)[0].T)
        self.free = [k for k, shape in enumerate(structure.shapes) if shape is free and not hold_loadings]
        self.block = int(structure.alpha) + len(self.free)
        self.mass = self.weights * self.response if problem.poisson else self.weights
        self.mean_mass = float(self.mass.mean())
        self.rho = 0.01 * self.mean_mass * len(age) / len(self.cohorts) if penalise else 0.0
        self.tau = 0.01 * self.mean_mass * n_years if penalise and self.n_period in self.free else 0.0
        unknowns = self.block * n_ages + sum(axis.size for axis in self.axes)
        self.parameters = unknowns - sum(map(len, self.rules)) - len(self.free)
        self.saturated = self.mass @ (np.log(np.maximum(self.response, 1e-300)) - 1) if problem.poisson else 0.0
        # A loading that is 1 at every age need not be laid over the cells.
        self.ones = [shape is not free and (shape(problem.ages) == 1).all() for shape in structure.shapes]
        self._equations: dict[tuple[int, ...], Equations] = {}

    def start(self) -> Solution:
        problem, structure = self.problem, self.structure
        if problem.poisson:
            y, w = np.log(problem.response + 0.5) - problem.offset, problem.weights * (problem.response + 0.5)
        else:
            y, w = problem.response - problem.offset, problem.weights
        alpha = (w * y).sum(0) / w.sum(0) if structure.alpha else np.zeros(len(problem.ages))
        loadings = [shape(problem.ages) for shape in structure.shapes]
        indexes, rest = [], y - alpha
        for term, shape in enumerate(structure.period):
            if shape is free:
                scale = np.sqrt(w.sum(0))
                centred = np.where(w > 0, rest, 0.0) * scale
                loading = _leading_pattern(centred) / scale if centred.any() else loadings[term]
                loadings[term] = loading / np.sqrt(np.mean(loading**2))
            index = (w * rest) @ loadings[term] / np.maximum(w @ loadings[term] ** 2, 1e-300)
            rest = rest - np.outer(index, loadings[term])
            if structure.alpha:
                alpha, index = alpha + loadings[term] * index.mean(), index - index.mean()
            indexes.append(index)
        if structure.cohort:
            indexes.append(np.zeros(len(self.cohorts)))
        return Solution(alpha, tuple(loadings), tuple(indexes), self.cohorts)

    def on_log_rates(self) -> Solution:
        """Weighted least squares on the log rates, which a linear predictor solves in one step, near its Poisson
        fit."""
        ages, deaths = self.problem.ages, self.response + 0.5
        shapes, zeros = (shape(ages) for shape in self.structure.shapes), (np.zeros(axis.size) for axis in self.axes)
        point = Solution(np.zeros(len(ages)), tuple(shapes), tuple(zeros), self.cohorts)
        loadings, indexes, eta = self._cells(point)
        weights = self.weights * deaths
        return self.step(_State(point, loadings, indexes, 0.0, weights, weights * (np.log(deaths) - eta)), 1e-9)

    def _cells(self, point: Solution) -> tuple[list[Slope], list[Array], Array]:
        """The loadings, the indexes and the predictor in each cell."""
        loadings = [
            None if one else each[self.by_age.level] for each, one in zip(point.loadings, self.ones, strict=True)
        ]
        indexes = [index[axis.level] for index, axis in zip(point.indexes, self.axes, strict=True)]
        eta = point.alpha[self.by_age.level] + self.offset
        for loading, index in zip(loadings, indexes, strict=True):
            eta += times(index, loading)
        return loadings, indexes, eta

    def evaluate(self, point: Solution) -> _State:
        loadings, indexes, eta = self._cells(point)
        if self.problem.poisson:
            weights = self.weights * np.exp(np.minimum(eta, 60.0))
            residuals = self.mass - weights
            loss = 2 * (self.saturated - self.mass @ eta + weights.sum())
        else:
            weights, errors = self.weights, self.response - eta
            residuals = weights * errors
            loss = residuals @ errors
        if self.rho:
            gamma, away = point.indexes[-1], point.loadings[-1] - 1
            loss += self.rho * gamma @ gamma + self.tau * away @ away
        return _State(point, loadings, indexes, float(loss), weights, residuals)

    def _groups(self, state: _State, ages_only: bool) -> list[Group]:
        """α, the free loadings, and then the indexes."""
        point, none = state.point, np.empty((0, self.by_age.size))
        groups = [Group(None, none)] * self.structure.alpha
        for term in self.free:
            if term == self.n_period:  # its mean stays at 1
                groups.append(
                    Group(state.indexes[term], np.ones((1, self.by_age.size)), self.tau, point.loadings[term] - 1)
                )
            else:
                groups.append(Group(state.indexes[term], none))
        for term, rules in enumerate(() if ages_only else self.rules):
            penalty = self.rho if term == self.n_period else 0.0
            groups.append(Group(state.loadings[term], self.mean_mass * rules, penalty, point.indexes[term]))
        return groups

    def step(self, state: _State, damping: float, ages_only: bool = False, newton: bool = False) -> Solution:
        point, newton = state.point, newton and not ages_only
        groups = self._groups(state, ages_only)
        rules = tuple(len(group.rules) for group in groups)
        if rules not in self._equations:
            self._equations[rules] = Equations([self.by_age] * self.block + ([] if ages_only else self.axes), rules)
        equations, own = self._equations[rules], dict(enumerate(self.free, int(self.structure.alpha)))
        products = [(k, self.block + term) for k, term in own.items() if newton]
        equations.fill(groups, state.weights, state.residuals, damping, 1e-9 * self.mean_mass, products)
        moves = equations.solve()

        loadings, indexes = list(point.loadings), list(point.indexes)
        for term, move in enumerate(moves[self.block :]):
            indexes[term] = indexes[term] + move
        for k, term in own.items():
            loadings[term] = loadings[term] + moves[k]
            if term < self.n_period and not ages_only:
                scale = np.sqrt(loadings[term] @ loadings[term] / self.by_age.size)
                loadings[term], indexes[term] = loadings[term] / scale, indexes[term] * scale
        alpha = point.alpha + moves[0] if self.structure.alpha else point.alpha
        return Solution(alpha, tuple(loadings), tuple(indexes), self.cohorts, self.parameters)

    def minimise(self, point: Solution, max_steps: int, ages_only: bool = False) -> Solution:
        state = self.evaluate(point)
        # The rounding error of the deviance, which decides when a perfect fit has converged.
        noise = 1e-14 * (abs(self.saturated) + self.mean_mass * self.problem.weights.size)
        damping, last_gain, converged = 1e-7, 0.0, False
        for count in range(max_steps):
            trial = self.evaluate(self.step(state, damping, ages_only, newton=count >= NEWTON_FROM))
            if self.structure.has_ridge and not ages_only:  # re-solving the age blocks follows the ridge's curve
                trial = min(trial, self.evaluate(self.step(trial, 1e-9, ages_only=True)), key=attrgetter("loss"))
            gain, enough = state.loss - trial.loss, TOLERANCE * abs(state.loss) + noise
            # A linear predictor's gains shrink ever faster, so the last two bound the next.
            converged = abs(gain) <= enough or (not self.free and gain > 0 and gain**2 < enough * last_gain)
            if gain > 0:
                state, damping = trial, max(damping / 10, 1e-12)
            else:
                damping *= 10
            if converged or damping > 1e8:
                break
            last_gain = gain
        return replace(state.point, parameters=self.parameters, converged=bool(converged))
