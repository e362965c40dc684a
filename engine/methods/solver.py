"""One solver for every age-period-cohort predictor, η = α(x) + Σ β(x)·κ(t) + β₀(x)·γ(t − x).

Levenberg-Marquardt on the structured normal equations. Each age's own parameters form a small block that is
eliminated first, which leaves one dense system in κ and γ. Arrays are [year, age].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .lifetable import Array

AgeShape = Callable[[Array], Array]
TOLERANCE = 1e-10
MAX_STEPS = 300
NEWTON_FROM = 20  # Gauss-Newton is the safer start, but crawls at the end where residuals are large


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
    start = system.start()
    if structure.has_ridge:
        simpler = solve(replace(structure, cohort=None), problem, max_steps=5)
        start = replace(
            start,
            alpha=simpler.alpha,
            loadings=(*simpler.loadings, start.loadings[-1]),
            indexes=(*simpler.indexes, start.indexes[-1]),
        )
    elif problem.poisson and not system.free:
        start = system.on_log_rates(start)
    return system.minimise(start, max_steps)


def refit_ages(structure: Structure, problem: Problem, start: Solution, stabilise: bool, loadings: bool) -> Solution:
    """Re-estimate α, and the free loadings too if `loadings`, with κ and γ held."""
    system = _System(structure, problem, stabilise and structure.has_ridge, hold_loadings=not loadings)
    if not system.block:
        return start
    refitted = system.minimise(start, MAX_STEPS, ages_only=True)
    return replace(refitted, parameters=start.parameters, converged=start.converged and refitted.converged)


class _System:
    def __init__(self, structure: Structure, problem: Problem, penalise: bool, hold_loadings: bool = False) -> None:
        self.structure, self.problem = structure, problem
        n_years, n_ages = problem.weights.shape
        used = problem.weights > 0
        born = problem.years[:, None] - problem.ages
        self.cohorts = np.unique(born[used]) if structure.cohort else np.empty(0, int)
        # Cells of a dropped cohort point at one spare slot past the last cohort.
        self.slot = np.where(np.isin(born, self.cohorts), np.searchsorted(self.cohorts, born), len(self.cohorts))
        self.n_period = len(structure.period)
        self.free = [k for k, shape in enumerate(structure.shapes) if shape is free and not hold_loadings]
        self.block = int(structure.alpha) + len(self.free)
        self.free_cohort = self.n_period in self.free
        self.size = self.n_period * n_years + len(self.cohorts)
        self.constraints = self._constraints(max(structure.cohort_degree, int(penalise)))
        mass = problem.weights * problem.response if problem.poisson else problem.weights
        self.mean_mass = float(mass[used].mean())
        self.rho = 0.01 * self.mean_mass * used.sum() / len(self.cohorts) if penalise else 0.0
        self.tau = 0.01 * self.mean_mass * n_years if penalise and self.free_cohort else 0.0
        self.parameters = self.block * n_ages + self.size - len(self.constraints) - len(self.free)
        deaths = problem.response
        self.saturated = (mass * (np.log(np.maximum(deaths, 1e-300)) - 1)).sum() if problem.poisson else 0.0

    def _part(self, term: int) -> slice:
        n_years = len(self.problem.years)
        return slice(term * n_years, (term + 1) * n_years if term < self.n_period else self.size)

    def _constraints(self, degree: int) -> Array:
        """Orthonormal rows that κ and γ must stay orthogonal to."""
        rows = []
        for term in range(self.n_period if self.structure.alpha else 0):
            rows.append(np.zeros(self.size))
            rows[-1][self._part(term)] = len(self.problem.years) ** -0.5
        if self.structure.cohort:
            for column in np.linalg.qr(np.vander(self.cohorts - self.cohorts.mean(), degree + 1, True))[0].T:
                rows.append(np.zeros(self.size))
                rows[-1][self._part(self.n_period)] = column
        return np.array(rows).reshape(-1, self.size)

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
                loading = np.linalg.eigh(centred.T @ centred)[1][:, -1] / scale if centred.any() else loadings[term]
                loadings[term] = loading / np.sqrt(np.mean(loading**2))
            index = (w * rest) @ loadings[term] / np.maximum(w @ loadings[term] ** 2, 1e-300)
            rest = rest - np.outer(index, loadings[term])
            if structure.alpha:
                alpha, index = alpha + loadings[term] * index.mean(), index - index.mean()
            indexes.append(index)
        if structure.cohort:
            indexes.append(np.zeros(len(self.cohorts)))
        return Solution(alpha, tuple(loadings), tuple(indexes), self.cohorts)

    def on_log_rates(self, point: Solution) -> Solution:
        """Weighted least squares on the log rates, which a linear predictor solves in one step, near its Poisson
        fit."""
        problem = self.problem
        weights = problem.weights * (problem.response + 0.5)
        return self.step(point, weights, weights * (np.log(problem.response + 0.5) - self._eta(point)), 1e-9, False)

    def _eta(self, point: Solution) -> Array:
        eta = point.alpha + self.problem.offset
        for term, loading in enumerate(point.loadings):
            eta = eta + loading * self._spread(point, term)
        return np.asarray(eta)

    def _spread(self, point: Solution, term: int) -> Array:
        """An index laid over the cells."""
        index = point.indexes[term]
        return index[:, None] if term < self.n_period else np.append(index, 0.0)[self.slot]

    def evaluate(self, point: Solution) -> tuple[float, Array, Array]:
        """The penalised deviance, the working weights and the weighted residuals."""
        problem, eta = self.problem, self._eta(point)
        if problem.poisson:
            weights = problem.weights * np.exp(np.minimum(eta, 60.0))
            deaths = problem.weights * problem.response
            residuals = deaths - weights
            loss = 2 * (self.saturated - np.vdot(deaths, eta) + weights.sum())
        else:
            weights = problem.weights
            residuals = weights * (problem.response - eta)
            loss = np.vdot(residuals, problem.response - eta)
        if self.rho:
            loss += self.rho * np.sum(point.indexes[-1] ** 2) + self.tau * np.sum((point.loadings[-1] - 1) ** 2)
        return float(loss), weights, residuals

    def _by_cohort(self, cells: Array, axis: int) -> Array:
        """Move [year, age] cells to [year, cohort] (axis 0) or [age, cohort] (axis 1)."""
        moved = np.zeros((cells.shape[axis], len(self.cohorts) + 1))
        rows = np.arange(cells.shape[axis])
        moved[rows if axis else rows[:, None], self.slot] = cells
        return moved[:, :-1]

    def _dense(self, point: Solution, weights: Array, residuals: Array) -> tuple[Array, Array]:
        """Gauss-Newton matrix and gradient in κ and γ."""
        hessian, gradient = np.zeros((self.size, self.size)), np.zeros(self.size)
        cohort = self._part(self.n_period)
        for i in range(self.n_period):
            gradient[self._part(i)] = residuals @ point.loadings[i]
            for j in range(self.n_period):
                diagonal = weights @ (point.loadings[i] * point.loadings[j])
                np.fill_diagonal(hessian[self._part(i), self._part(j)], diagonal)
            if self.structure.cohort:
                cross = self._by_cohort(weights * (point.loadings[i] * point.loadings[-1]), 0)
                hessian[self._part(i), cohort], hessian[cohort, self._part(i)] = cross, cross.T
        if self.structure.cohort:
            slots, n = self.slot.ravel(), len(self.cohorts)
            diagonal = np.bincount(slots, (weights * point.loadings[-1] ** 2).ravel())[:n]
            np.fill_diagonal(hessian[cohort, cohort], diagonal + self.rho)
            gradient[cohort] = np.bincount(slots, (residuals * point.loadings[-1]).ravel())[:n]
            gradient[cohort] -= self.rho * point.indexes[-1]
        return hessian, gradient

    def _age_blocks(self, point: Solution, weights: Array, residuals: Array, size: int) -> tuple[Array, Array, Array]:
        """Per age: the block's matrix, its gradient, and its coupling to the `size` dense unknowns.

        A free cohort loading adds one more unknown, the multiplier that holds its mean at 1.
        """
        n_ages = len(self.problem.ages)
        columns = [np.ones((1, 1))] * self.structure.alpha + [self._spread(point, term) for term in self.free]
        blocks, gradient = np.empty((n_ages, self.block, self.block)), np.empty((n_ages, self.block))
        coupling = np.zeros((n_ages, self.block, size + self.free_cohort))
        for p, column in enumerate(columns):
            weighted = weights * column
            gradient[:, p] = (residuals * column).sum(0)
            for other in range(p + 1):
                blocks[:, p, other] = blocks[:, other, p] = (weighted * columns[other]).sum(0)
            for term, loading in enumerate(point.loadings if size else ()):
                cells = weighted * loading
                coupling[:, p, self._part(term)] = cells.T if term < self.n_period else self._by_cohort(cells, 1)
        if self.free_cohort:
            blocks[:, -1, -1] += self.tau
            gradient[:, -1] -= self.tau * (point.loadings[-1] - 1)
            coupling[:, -1, -1] = 1.0
        return blocks, gradient, coupling

    def step(
        self, point: Solution, weights: Array, residuals: Array, damping: float, ages_only: bool, newton: bool = False
    ) -> Solution:
        size = 0 if ages_only else self.size
        blocks, age_gradient, coupling = self._age_blocks(point, weights, residuals, size)
        for column, term in enumerate(self.free if newton and size else (), int(self.structure.alpha)):
            # The second derivative of a product of two parameters, which Gauss-Newton leaves out.
            coupling[:, column, self._part(term)] -= (
                residuals.T if term < self.n_period else self._by_cohort(residuals, 1)
            )
        floor = 1e-9 * self.mean_mass  # keeps a parameter that no cell informs from making the system singular
        diagonal = np.arange(self.block)
        blocks[:, diagonal, diagonal] += damping * blocks[:, diagonal, diagonal] + floor
        inverse = np.linalg.inv(blocks)
        unknowns = coupling.shape[-1]
        flat = coupling.reshape(len(blocks) * self.block, unknowns)
        eliminated = (inverse @ coupling).reshape(flat.shape)
        rules = self.constraints[:, :size] * self.mean_mass if size else np.empty((0, 0))
        matrix, rhs = np.zeros((unknowns + len(rules),) * 2), np.zeros(unknowns + len(rules))
        if size:
            hessian, rhs[:size] = self._dense(point, weights, residuals)
            np.fill_diagonal(hessian, hessian.diagonal() * (1 + damping) + floor)
            matrix[:size, :size] = hessian
            matrix[unknowns:, :size], matrix[:size, unknowns:] = rules, rules.T
        matrix[:unknowns, :unknowns] -= flat.T @ eliminated
        rhs[:unknowns] -= age_gradient.ravel() @ eliminated
        move = np.linalg.solve(matrix, rhs)[:unknowns]
        age_move = (inverse @ (age_gradient - coupling @ move)[..., None])[..., 0]

        loadings = list(point.loadings)
        indexes = [index + move[self._part(k)] if size else index for k, index in enumerate(point.indexes)]
        for column, term in enumerate(self.free, int(self.structure.alpha)):
            loadings[term] = loadings[term] + age_move[:, column]
            if term < self.n_period and size:
                scale = np.sqrt(np.mean(loadings[term] ** 2))
                loadings[term], indexes[term] = loadings[term] / scale, indexes[term] * scale
        alpha = point.alpha + age_move[:, 0] if self.structure.alpha else point.alpha
        return Solution(alpha, tuple(loadings), tuple(indexes), self.cohorts, self.parameters)

    def minimise(self, point: Solution, max_steps: int, ages_only: bool = False) -> Solution:
        loss, weights, residuals = self.evaluate(point)
        # The rounding error of the deviance, which decides when a perfect fit has converged.
        noise = 1e-14 * (abs(self.saturated) + self.mean_mass * weights.size)
        damping, converged = 1e-7, False
        for count in range(max_steps):
            trial = self.step(point, weights, residuals, damping, ages_only, newton=count >= NEWTON_FROM)
            state = self.evaluate(trial)
            if self.structure.has_ridge and not ages_only:  # re-solving the age blocks follows the ridge's curve
                polished = self.step(trial, state[1], state[2], 1e-9, ages_only=True)
                if (better := self.evaluate(polished))[0] < state[0]:
                    trial, state = polished, better
            gain = loss - state[0]
            converged = abs(gain) <= TOLERANCE * abs(loss) + noise
            if gain > 0:
                point, (loss, weights, residuals) = trial, state
                damping = max(damping / 10, 1e-12)
            else:
                damping *= 10
            if converged or damping > 1e8:
                break
        return replace(point, parameters=self.parameters, converged=bool(converged))
