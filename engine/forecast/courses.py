"""The paths of indexes that no ARIMA forecasts: the anchored model's, and a cohort effect that is held."""

from dataclasses import dataclass

import numpy as np

from ..fit.results import Anchoring, Fit, Index
from ..methods.anchored import RATE_SPREAD, Effect
from ..methods.lifetable import Array, bridge
from ..methods.processes import contrasts


@dataclass(frozen=True)
class Course:
    """An index's path that needs no ARIMA. As in a fitted ARIMA, the first `known` values are not forecasts."""

    path: Array
    known: int
    anchoring: Anchoring | None = None
    effect: int = 0

    def spread(self) -> Array:
        """The standard deviation of each forecast step, given the fitted values."""
        ahead = len(self.path) - self.known
        if self.anchoring is None:
            return np.zeros(ahead)
        posterior = self.anchoring.posterior
        effect, series = posterior.effects[self.effect], len(posterior.level)
        by_contrast = effect.process.trend_variances(effect.seen, self.known + np.arange(ahead), series)
        variance = self.anchoring.widening**2 * contrasts(series)[:, 0] ** 2 @ by_contrast
        return np.asarray(np.sqrt(variance + (rate_error(effect, ahead) ** 2 if self.effect == 0 else 0)))


def rate_error(leading: Effect, ahead: int) -> Array:
    """Return what one standard error in the long-term rate adds to ln m by each year, as the trend gives way to it."""
    return RATE_SPREAD * np.cumsum(1 - leading.process.persistence ** np.arange(1, ahead + 1))


def held(index: Index) -> Course:
    """Return the course of a cohort effect that is not carried forward, and ends with its last fitted value."""
    return Course(bridge(index.values), len(index.values))


def anchored_courses(fit: Fit, anchoring: Anchoring, ahead: int) -> dict[str, Course]:
    """Return the conditional mean of each of the anchored model's indexes, for `ahead` years after the last."""
    posterior, time = anchoring.posterior, np.arange(1.0 - len(fit.years), ahead + 1)
    courses: dict[str, Course] = {}
    terms = [series.members[0].terms for series in fit.series.values()]
    for k, (effect, values) in enumerate(zip(posterior.effects, posterior.values, strict=True)):
        known = effect.seen[-1] + 1
        times = np.arange(known + ahead)
        paths = effect.process.expected(values, effect.seen, times)
        if effect.process.excess:
            excess = effect.process.expected_excess(values, effect.seen, times)
            paths, place = paths - excess, len(posterior.effects) + k
            courses |= {own[place].index: Course(path, known) for own, path in zip(terms, excess, strict=True)}
        paths = paths if k else paths + anchoring.change.mean() * time
        courses |= {own[k].index: Course(path, known, anchoring, k) for own, path in zip(terms, paths, strict=True)}
    return courses | {terms[0][-1].index: Course(time, len(fit.years))}
