"""Time-series models for κ and γ, on consecutive years with NaN for a missing one.

ARIMA has a drift when d = 1 and a mean when d = 0, and is fitted by maximum likelihood through statsmodels, but for:

- the random walk and ARIMA(1,1,0), whose exact likelihood is maximised here, since the first page needs them and
  statsmodels takes seconds to load;
- a pure autoregression in levels, which is a regression on earlier values as in Flici (2015). The exact likelihood
  assumes a stationary series, and would pull a falling κ back up to its historical mean.
"""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import LongviewError
from .lifetable import Array, bridge

Order = tuple[int, int, int]
RANDOM_WALK: Order = (0, 1, 0)
MOST_PERSISTENT = 0.98  # the slowest that a population's own index may settle
HUGE = 1e9  # where an explosive model is cut off, far beyond any rate that a table can hold
_warnings_lock = threading.Lock()  # catch_warnings changes global state


@dataclass(frozen=True)
class Arima:
    """A fitted model. `path` is the series, bridged and then forecast; `errors` are its one-step errors in the window.

    `constant` is the drift or the mean, and `constant_error` the standard error of the mean shock.
    """

    order: Order
    constant: float
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    sigma: float
    constant_error: float
    errors: Array
    path: Array
    known: int
    converged: bool = True

    @property
    def size(self) -> int:
        return len(self.ar) + len(self.ma) + (self.order[1] < 2)

    @property
    def largest_root(self) -> float:
        """Of the autoregression: at 1 or above, a shock never dies out."""
        return float(np.abs(np.roots([1, *(-np.array(self.ar))])).max()) if any(self.ar) else 0.0

    def responses(self, steps: int) -> tuple[Array, Array]:
        """The effect on each future step of one shock, and of an error in the constant, in standard deviations."""
        psi = np.zeros(steps)
        for h in range(steps):
            psi[h] = (1.0 if h == 0 else self.ma[h - 1] if h <= len(self.ma) else 0.0) + sum(
                phi * psi[h - 1 - k] for k, phi in enumerate(self.ar) if h > k
            )
        constant = np.cumsum(psi)
        for _ in range(self.order[1]):
            psi, constant = np.cumsum(psi), np.cumsum(constant)
        return np.clip(psi, -HUGE, HUGE) * self.sigma, np.clip(constant, -HUGE, HUGE) * self.constant_error

    def spread(self) -> Array:
        """The standard deviation of each forecast step."""
        shocks, constant = self.responses(len(self.path) - self.known)
        return np.sqrt(np.cumsum(shocks**2) + constant**2)


def _known(values: Array) -> int:
    return int(np.flatnonzero(~np.isnan(values))[-1]) + 1


def _window(values: Array, used: Array) -> tuple[Array, Array]:
    times = np.flatnonzero(used & ~np.isnan(values))
    return times, values[times]


def random_walk(values: Array, used: Array, length: int, drifts: bool = True) -> Arima:
    times, y = _window(values, used)
    gaps, known, errors = np.diff(times), _known(values), np.full(len(values), np.nan)
    span = max(int(gaps.sum()), 1)
    drift = float(y[-1] - y[0]) / span if drifts else 0.0
    errors[times[1:]] = (np.diff(y) - drift * gaps) / np.sqrt(gaps)
    sigma = float(np.sqrt(np.nansum(errors**2) / max(len(gaps) - drifts, 1)))
    path = np.concatenate([bridge(values[:known]), values[known - 1] + drift * np.arange(1, length - known + 1)])
    return Arima(RANDOM_WALK, drift, (), (), sigma, drifts * sigma / np.sqrt(span), errors, path, known)


def _ar1(times: Array, y: Array, low: float, high: float) -> tuple[float, float, Array]:
    """φ, the mean and the scaled errors, by the exact profile likelihood."""
    gaps, bounds, before = np.diff(times), (low, high), np.roll(y, 1)
    lengths, which = np.unique(gaps, return_inverse=True)
    for _ in range(5):
        phi = np.linspace(low, high, 41)[:, None]
        carried = np.column_stack([np.zeros(len(phi)), (phi**lengths)[:, which]])
        variance = (1 - carried**2) / (1 - phi**2)
        x, z = (1 - carried) / np.sqrt(variance), (y - carried * before) / np.sqrt(variance)
        mean = (x * z).sum(axis=1) / (x * x).sum(axis=1)
        errors = z - mean[:, None] * x
        cost = len(y) * np.log((errors**2).sum(axis=1) + 1e-300) + np.log(variance).sum(axis=1)
        # Across gaps of years every φ near 0 is as likely as 0, and rounding must not choose among them.
        best = 0 if low == 0 and gaps.min() > 1 and cost[0] <= cost.min() + 1e-9 else int(np.argmin(cost))
        step = (high - low) / 40
        low, high = max(phi[best, 0] - step, bounds[0]), min(phi[best, 0] + step, bounds[1])
    return float(phi[best, 0]), float(mean[best]), errors[best]


def autoregression(values: Array, used: Array, length: int, d: int) -> Arima:
    """AR(1) around a mean, on a series that must settle (d = 0, gaps allowed) or on its yearly changes (d = 1)."""
    series = np.concatenate([[np.nan], np.diff(values)]) if d else values
    times, y = _window(series, used & np.roll(used, d))
    phi, mean, scaled = _ar1(times, y, *((-0.9999, 0.9999) if d else (0.0, MOST_PERSISTENT)))
    known, errors = _known(values), np.full(len(values), np.nan)
    errors[times] = scaled
    sigma = float(np.sqrt((scaled**2).sum() / max(len(y) - 2, 1)))
    last = _known(series)
    ahead = mean + (series[last - 1] - mean) * phi ** np.arange(known - last + 1, length - last + 1)
    path = np.concatenate([bridge(values[:known]), values[known - 1] + np.cumsum(ahead) if d else ahead])
    return Arima((1, d, 0), mean, (phi,), (), sigma, sigma / np.sqrt(len(y)), errors, path, known)


def _regression(values: Array, used: Array, length: int, order: Order) -> Arima:
    p, known = order[0], _known(values)
    lagged = np.lib.stride_tricks.sliding_window_view(np.where(used, values, np.nan), p + 1)[:, ::-1]
    rows = np.flatnonzero(~np.isnan(lagged).any(axis=1))
    if len(rows) < p + 2:
        raise ValueError("too few runs of consecutive years")
    design = np.column_stack([np.ones(len(rows)), lagged[rows, 1:]])
    coefficients, errors = np.linalg.lstsq(design, lagged[rows, 0])[0], np.full(len(values), np.nan)
    errors[rows + p] = lagged[rows, 0] - design @ coefficients
    (intercept, *ar), path = coefficients.tolist(), bridge(values[:known]).tolist()
    while len(path) < length:
        path.append(min(max(intercept + sum(phi * path[-1 - k] for k, phi in enumerate(ar)), -HUGE), HUGE))
    sigma, mean = float(np.sqrt(np.nansum(errors**2) / (len(rows) - p - 1))), intercept / ((1 - sum(ar)) or 1e-12)
    return Arima(order, mean, tuple(ar), (), sigma, sigma / np.sqrt(len(rows)), errors, np.array(path), known)


def _forecast(fitted: Any, trend: str, steps: int) -> Array:
    """From the last state of a statsmodels fit. Its own forecast adds variances, and takes as long as the fit."""
    system = fitted.filter_results
    states, transition = [system.predicted_state[:, -1]], system.transition[..., 0]
    for _ in range(steps - 1):
        states.append(transition @ states[-1])
    regressor = {"n": 0, "c": 1, "t": fitted.nobs + 1 + np.arange(steps)}[trend]
    return np.asarray(states @ system.design[0, :, 0] + fitted.params[0] * regressor)


def _general(values: Array, used: Array, length: int, order: Order) -> Arima:
    from statsmodels.tsa.arima.model import ARIMA

    (p, d, q), known = order, _known(values)
    times, y = _window(values, used)
    centre, scale = float(y.mean()), float(np.diff(y).std()) or 1.0
    scaled = (values[times[0] : known] - centre) / scale
    sample = np.where(used[times[0] : known], scaled, np.nan)[: times[-1] - times[0] + 1]
    # Differencing first gives the same likelihood with a smaller state, when no year is missing.
    first = d if not np.isnan(scaled).any() and not np.isnan(sample).any() else 0
    trend = "n" if d == 2 else "t" if d - first == 1 else "c"
    with _warnings_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # convergence is read from the result instead
        model = ARIMA(np.diff(sample, first), order=(p, d - first, q), trend=trend, concentrate_scale=p + q > 0)
        fitted = model.fit(cov_type="none", method_kwargs={"maxiter": 200})
        whole = fitted if np.array_equal(sample, scaled, equal_nan=True) else fitted.apply(np.diff(scaled, first))
    ahead = _forecast(whole, trend, max(length - known, 1))
    for level in reversed(range(first)):
        ahead = np.diff(scaled, level)[-1] + np.cumsum(ahead)
    errors = np.full(len(values), np.nan)
    errors[times[0] + first : times[-1] + 1] = np.asarray(fitted.resid) * scale
    errors[times[:d]] = np.nan
    ar, ma = tuple(map(float, fitted.arparams if p else ())), tuple(map(float, fitted.maparams if q else ()))
    n = int((~np.isnan(errors)).sum())
    sigma = float(np.sqrt(np.nansum(errors[times[max(d, p > 0) :]] ** 2) / max(n - p - q - (d < 2), 1)))
    constant = 0.0 if d == 2 else float(fitted.params[0]) * scale + centre * (d == 0)
    path = np.concatenate([bridge(values[:known]), ahead * scale + centre])[:length]
    converged = bool((fitted.mle_retvals or {}).get("warnflag", 0) != 1)
    return Arima(order, constant, ar, ma, sigma, sigma / np.sqrt(n) * (d < 2), errors, path, known, converged)


def years_needed(order: Order) -> int:
    return 2 if order == RANDOM_WALK else sum(order) + 4


def estimate(values: Array, used: Array, length: int, order: Order, key: str) -> Arima:
    """Fit on the years marked `used`, and forecast from the end of the whole series up to `length` values."""
    times, y = _window(values, used)
    name = "ARIMA({},{},{})".format(*order)
    if len(times) < years_needed(order):
        raise LongviewError(
            f"{name} needs at least {years_needed(order)} observed years, and the window is too short: it has "
            f"{len(times)}. Widen the window or lower the order.",
            key,
        )
    if order == RANDOM_WALK:
        return random_walk(values, used, length)
    if (np.diff(times) == 1).sum() < sum(order) + 3:
        raise LongviewError(
            f"{name} links each year to the one before, but this data has too few consecutive years. "
            "Choose the random walk, ARIMA(0,1,0).",
            key,
        )
    if np.ptp(np.diff(y) / np.diff(times)) <= 1e-9 * np.abs(y).max():  # an exact line leaves nothing to estimate
        return replace(random_walk(values, used, length), order=order)
    if order == (1, 1, 0) and np.diff(times).max() == 1:
        return autoregression(values, used, length, 1)
    try:
        model = (_regression if order[1:] == (0, 0) else _general)(values, used, length, order)
    except (ValueError, np.linalg.LinAlgError):
        model = None
    if model is None or not np.isfinite([*model.path, model.sigma]).all():
        raise LongviewError(f"{name} cannot be estimated on this window. Widen it or lower the order.", key)
    return model


@dataclass(frozen=True)
class Candidate:
    model: Arima
    mse: float
    bic: float


def compare(values: Array, used: Array, length: int, orders: Sequence[Order], key: str) -> list[Candidate]:
    """The orders that the window supports, scored on the one-step errors of the years that all of them predict."""
    models, refusal = [], None
    for order in dict.fromkeys(orders):
        try:
            models.append(estimate(values, used, length, order, key))
        except LongviewError as error:
            refusal = refusal or error
    if not models and refusal:
        raise refusal
    common = ~np.isnan([model.errors for model in models]).any(axis=0)
    n, candidates = int(common.sum()), []
    for model in models:
        mse = float(np.mean(model.errors[common] ** 2))
        candidates.append(Candidate(model, mse, float(n * np.log(max(mse, 1e-300)) + model.size * np.log(n))))
    return candidates
