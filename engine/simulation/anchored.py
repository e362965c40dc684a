"""The anchored model's own uncertainty: the error of its fit, and its processes' shocks."""

from dataclasses import dataclass

import numpy as np

from ..fit.results import Anchoring
from ..methods.anchored import starting_count
from ..methods.lifetable import Array
from ..methods.processes import contrasts, shock_effects


@dataclass(frozen=True)
class Deviations:
    """Says how far each future strays from the central forecast. `level` is [series, age, path]. `effects` are each
    [series, time, path], from the first forecast year, or from the oldest cohort alive in it. They hold the error of
    the pandemic's excess too."""

    level: Array
    effects: list[Array]


def deviations(anchoring: Anchoring, ahead: int, paths: int, seed: np.random.SeedSequence) -> Deviations:
    """Draws the error of the fit, and then each effect's shocks in the years `ahead`."""
    posterior = anchoring.posterior
    (series, ages), widening = posterior.level.shape, np.float32(anchoring.widening)
    first, *streams = map(np.random.default_rng, seed.spawn(len(posterior.effects) + 1))
    starts = widening * posterior.errors @ first.standard_normal((posterior.errors.shape[-1], paths), np.float32)
    ends = np.cumsum([ages, *(starting_count(effect) for effect in posterior.effects)])
    level, *own = np.split(starts, ends[:-1], axis=1)
    turn = widening * contrasts(series).T.astype(np.float32)
    effects: list[Array] = []
    for effect, start, stream in zip(posterior.effects, own, streams, strict=True):
        shocks = stream.standard_normal((ahead, series, paths), np.float32).swapaxes(0, 1)
        future = np.tensordot(turn, shock_effects(effect.process, effect.seen, ahead, series) @ shocks, 1)
        if excess := effect.process.excess:
            start, size = start[:, :-1], start[:, -1:]
            future += excess.remaining(effect.seen[-1] + 1 + np.arange(ahead)).astype(np.float32)[:, None] * size
        # The trend's expected path goes on from its first two values, with a slope that dies away.
        phi = effect.process.persistence
        reach = ((1 - phi ** np.arange(ahead)) / (1 - phi)).astype(np.float32)
        future += np.column_stack([1 - reach, reach]) @ start[:, -2:]
        if effect.by_cohort:
            future = np.concatenate([start[:, :-2], future], axis=1)
        elif not effects:  # the leading index is measured from its last value, as an ARIMA in its place is
            future, level = future - start[:, :1], level + start[:, :1]
        effects.append(future)
    return Deviations(level, effects)
