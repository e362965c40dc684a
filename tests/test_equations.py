"""The structured normal equations, against the same problem written out as one dense system."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from engine.methods.equations import Axis, Equations, Group


@pytest.mark.parametrize("newton", [False, True])
@pytest.mark.parametrize("layout", ["aayc", "ayc", "yyyc", "aa", "aaay"])
def test_every_choice_of_eliminated_axis_gives_the_dense_solution(layout, newton):
    random = np.random.default_rng(1)
    age, year = np.indices((9, 7)).reshape(2, -1)
    named = {"a": Axis(age, 9), "y": Axis(year, 7), "c": Axis(year - age + 8, 15)}
    axes = [named[letter] for letter in layout]
    groups = [
        Group(
            random.normal(size=63) if k else None,
            random.normal(size=(k % 3, axis.size)),
            0.5,
            random.normal(size=axis.size),
        )
        for k, axis in enumerate(axes)
    ]
    weights, residuals = random.uniform(1, 2, 63), 0.1 * random.normal(size=63)
    products = [(1, len(axes) - 1)] if newton and axes[1] is not axes[-1] else []
    equations = Equations(axes, [len(group.rules) for group in groups])
    equations.fill(groups, weights, residuals, 0.01, 1e-3, products)

    marks = [np.eye(axis.size)[axis.level] for axis in axes]
    design = np.hstack([m if g.slope is None else m * g.slope[:, None] for m, g in zip(marks, groups, strict=True)])
    parts = np.split(np.arange(design.shape[1]), np.cumsum([axis.size for axis in axes])[:-1])
    hessian = design.T * weights @ design + 0.5 * np.eye(design.shape[1])
    hessian += np.diag(0.01 * hessian.diagonal() + 1e-3)
    for i, j in products:
        hessian[np.ix_(parts[i], parts[j])] -= marks[i].T * residuals @ marks[j]
        hessian[np.ix_(parts[j], parts[i])] -= marks[j].T * residuals @ marks[i]
    rules = block_diag(*(group.rules for group in groups))
    gradient = design.T @ residuals - 0.5 * np.concatenate([group.away for group in groups])
    whole = np.block([[hessian, rules.T], [rules, np.zeros((len(rules),) * 2)]])
    expected = np.linalg.solve(whole, np.append(gradient, np.zeros(len(rules))))[: len(gradient)]
    assert np.concatenate(equations.solve()) == pytest.approx(expected, abs=1e-9)
