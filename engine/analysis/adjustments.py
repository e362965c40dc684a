"""Readings of a fund's adjustment, for the page that explains it."""

import numpy as np
import pandas as pd

from ..experience.pension import PensionEffect
from ..experience.study import SexExperience
from ..methods.lifetable import Array, logit


def effect_of_doubling(effect: PensionEffect) -> float:
    """Gives the share by which mortality at 75 changes with a pension twice as large."""
    return float(2**effect.slope - 1)


def graduated_rates(study: SexExperience) -> pd.Series:
    """Gives the fund's graduated death rates, averaged over the years, at the middle of each age."""
    rates = study.graduated.groupby("age")["m"].mean()
    return rates.set_axis(rates.index + 0.5)


def logit_curves(study: SexExperience) -> tuple[Array, dict[str, Array]]:
    """Gives logits that span the population's rates, and the logits that each method of adjustment turns them into."""
    rates = np.geomspace(study.cells["reference"].min(), min(study.cells["reference"].max(), 0.9), 50)
    options = study.used.options
    return logit(rates), {name: logit(np.clip(options[name].adjustment(rates), 1e-9, 0.99)) for name in options}
