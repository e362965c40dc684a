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
    """A fitted time-series model, with its forecast.

    `path` is the series, bridged and then forecast; its first `known` values are not forecasts. `errors` are its
    one-step errors in the window. `constant` is the drift or the mean, and `constant_error` the standard error of the
    mean shock.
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
        """The number of coefficients that were estimated, with the constant."""
        return len(self.ar) + len(self.ma) + (self.order[1] < 2)

    @property
    def largest_root(self) -> float:
        """The modulus of the autoregression's largest root. At 1 or above, a shock never dies out."""
        return float(np.abs(np.roots([1, *(-np.array(self.ar))])).max()) if any(self.ar) else 0.0

    def responses(self, steps: int) -> tuple[Array, Array]:
        """The effect on each future step of one shock, and of an error in the constant, in standard deviations."""
        psi = np.zeros(steps)
        theta = (1.0, *self.ma)
        for h in range(steps):
            direct = theta[h] if h < len(theta) else 0.0
            psi[h] = direct + sum(phi * psi[h - 1 - k] for k, phi in enumerate(self.ar) if h > k)
        constant = np.cumsum(psi)
        for _ in range(self.order[1]):
            psi, constant = np.cumsum(psi), np.cumsum(constant)
        return np.clip(psi, -HUGE, HUGE) * self.sigma, np.clip(constant, -HUGE, HUGE) * self.constant_error

    def spread(self) -> Array:
        """The standard deviation of each forecast step."""
        shocks, constant = self.responses(len(self.path) - self.known)
        return np.sqrt(np.cumsum(shocks**2) + constant**2)


def _known_length(values: Array) -> int:
    """The length of the series up to its last value that is not NaN."""
    return int(np.flatnonzero(~np.isnan(values))[-1]) + 1


def _times_and_values(values: Array, used: Array) -> tuple[Array, Array]:
    times = np.flatnonzero(used & ~np.isnan(values))
    return times, values[times]


def random_walk(values: Array, used: Array, length: int, drifts: bool = True) -> Arima:
    """Fit a random walk on the years marked `used`, and carry the series on to `length` values.

    The drift is the change from the first value to the last, over the years between them:

    >>> walk = random_walk(np.array([6.0, 5.0, np.nan, 0.0]), np.ones(4, bool), length=6)
    >>> walk.constant
    -2.0
    >>> walk.path.tolist()
    [6.0, 5.0, 2.5, 0.0, -2.0, -4.0]
    """
    times, y = _times_and_values(values, used)
    gaps, known, errors = np.diff(times), _known_length(values), np.full(len(values), np.nan)
    span = max(int(gaps.sum()), 1)
    drift = float(y[-1] - y[0]) / span if drifts else 0.0
    errors[times[1:]] = (np.diff(y) - drift * gaps) / np.sqrt(gaps)
    degrees_of_freedom = len(gaps) - 1 if drifts else len(gaps)
    sigma = float(np.sqrt(np.nansum(errors**2) / max(degrees_of_freedom, 1)))
    drift_error = sigma / np.sqrt(span) if drifts else 0.0
    path = np.concatenate([bridge(values[:known]), values[known - 1] + drift * np.arange(1, length - known + 1)])
    return Arima(RANDOM_WALK, drift, (), (), sigma, drift_error, errors, path, known)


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
    """Fit AR(1) around a mean, to a series that must settle (d = 0, gaps allowed) or to its changes (d = 1)."""
    series = np.concatenate([[np.nan], np.diff(values)]) if d else values
    times, y = _times_and_values(series, used & np.roll(used, d))
    phi, mean, scaled = _ar1(times, y, *((-0.9999, 0.9999) if d else (0.0, MOST_PERSISTENT)))
    known, errors = _known_length(values), np.full(len(values), np.nan)
    errors[times] = scaled
    sigma = float(np.sqrt((scaled**2).sum() / max(len(y) - 2, 1)))
    last = _known_length(series)
    ahead = mean + (series[last - 1] - mean) * phi ** np.arange(known - last + 1, length - last + 1)
    path = np.concatenate([bridge(values[:known]), values[known - 1] + np.cumsum(ahead) if d else ahead])
    return Arima((1, d, 0), mean, (phi,), (), sigma, sigma / np.sqrt(len(y)), errors, path, known)


def _by_regression(values: Array, used: Array, length: int, order: Order) -> Arima:
    """AR(p) in levels, by least squares on the p values before."""
    p, known = order[0], _known_length(values)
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


def _forecast_from_state(fitted: Any, trend: str, steps: int) -> Array:
    """Forecast from the last state of a statsmodels fit. Its own forecast adds variances, and is as slow as the fit."""
    system = fitted.filter_results
    states, transition = [system.predicted_state[:, -1]], system.transition[..., 0]
    for _ in range(steps - 1):
        states.append(transition @ states[-1])
    regressor = {"n": 0, "c": 1, "t": fitted.nobs + 1 + np.arange(steps)}[trend]
    return np.asarray(states @ system.design[0, :, 0] + fitted.params[0] * regressor)


def _trend_code(d: int, differenced: int) -> str:
    """statsmodels' name for the constant, in a series that is handed to it `differenced` times of its d."""
    if d == 2:
        return "n"  # none
    if d - differenced == 1:
        return "t"  # a drift, which is a slope in time
    return "c"  # a mean, of the series or of its changes


def _fit_and_forecast(sample: Array, series: Array, order: Order, steps: int) -> tuple[Any, int, Array]:
    """Fit statsmodels' ARIMA to `sample`, and forecast `series`, which starts with it and may hold more years.

    Returns the fit, how many times the sample was differenced before it, and the forecast.
    """
    from statsmodels.tsa.arima.model import ARIMA

    p, d, q = order
    # Differencing first gives the same likelihood with a smaller state, when no year is missing.
    has_gaps = np.isnan(series).any() or np.isnan(sample).any()
    differenced = 0 if has_gaps else d
    trend = _trend_code(d, differenced)
    with _warnings_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # convergence is read from the result instead
        model = ARIMA(
            np.diff(sample, differenced), order=(p, d - differenced, q), trend=trend, concentrate_scale=p + q > 0
        )
        fitted = on_series = model.fit(cov_type="none", method_kwargs={"maxiter": 200})
        if not np.array_equal(sample, series, equal_nan=True):
            on_series = fitted.apply(np.diff(series, differenced))
    ahead = _forecast_from_state(on_series, trend, steps)
    for level in reversed(range(differenced)):
        ahead = np.diff(series, level)[-1] + np.cumsum(ahead)
    return fitted, differenced, ahead


def _shock_sizes(errors: Array, times: Array, order: Order) -> tuple[float, float]:
    """σ, and the standard error of the mean shock, from the one-step errors of the years at `times`."""
    p, d, q = order
    count = int((~np.isnan(errors)).sum())
    # An autoregression's first error is the distance from the mean, which is wider than one shock.
    passed_over = max(d, 1) if p else d
    coefficients = p + q if d == 2 else p + q + 1
    sigma = float(np.sqrt(np.nansum(errors[times[passed_over:]] ** 2) / max(count - coefficients, 1)))
    return sigma, 0.0 if d == 2 else sigma / np.sqrt(count)


def _by_likelihood(values: Array, used: Array, length: int, order: Order) -> Arima:
    """Any order, by statsmodels' maximum likelihood. It is given the series centred, and with changes of unit size."""
    (p, d, q), known = order, _known_length(values)
    times, y = _times_and_values(values, used)
    first, last = times[0], times[-1]
    centre, scale = float(y.mean()), float(np.diff(y).std()) or 1.0
    series = (values[first:known] - centre) / scale
    sample = np.where(used[first:known], series, np.nan)[: last - first + 1]
    fitted, differenced, ahead = _fit_and_forecast(sample, series, order, steps=max(length - known, 1))

    errors = np.full(len(values), np.nan)
    errors[first + differenced : last + 1] = np.asarray(fitted.resid) * scale
    errors[times[:d]] = np.nan  # nothing predicts the first d years
    sigma, constant_error = _shock_sizes(errors, times, order)
    if d == 0:
        constant = float(fitted.params[0]) * scale + centre
    elif d == 1:
        constant = float(fitted.params[0]) * scale
    else:
        constant = 0.0
    return Arima(
        order,
        constant,
        ar=tuple(map(float, fitted.arparams)) if p else (),
        ma=tuple(map(float, fitted.maparams)) if q else (),
        sigma=sigma,
        constant_error=constant_error,
        errors=errors,
        path=np.concatenate([bridge(values[:known]), ahead * scale + centre])[:length],
        known=known,
        converged=bool((fitted.mle_retvals or {}).get("warnflag", 0) != 1),
    )


def years_needed(order: Order) -> int:
    """Return the fewest observed years on which this order is estimated."""
    return 2 if order == RANDOM_WALK else sum(order) + 4


def estimate(values: Array, used: Array, length: int, order: Order, key: str) -> Arima:
    """Fit on the years marked `used`, and forecast from the end of the whole series up to `length` values."""
    times, y = _times_and_values(values, used)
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
    fitter = _by_regression if order[1:] == (0, 0) else _by_likelihood
    try:
        model = fitter(values, used, length, order)
    except (ValueError, np.linalg.LinAlgError):
        model = None
    if model is None or not np.isfinite([*model.path, model.sigma]).all():
        raise LongviewError(f"{name} cannot be estimated on this window. Widen it or lower the order.", key)
    return model


@dataclass(frozen=True)
class Candidate:
    """One order's fit, with the mean square of its one-step errors and its BIC."""

    model: Arima
    mse: float
    bic: float


def compare(values: Array, used: Array, length: int, orders: Sequence[Order], key: str) -> list[Candidate]:
    """Fit the orders that the window supports, and score them on the years that all of them predict."""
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
