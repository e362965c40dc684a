"""Which settings cannot move a valuation's best estimate on its basis, and why.

A setting's own `applies` knows only the scenario. These reasons also know what the files hold, and change no number.
"""

import numpy as np

from ..fit.stage import FIT
from ..pipeline import Pipeline
from ..published.stage import PUBLISHED
from ..scenario import SETTINGS

# These are in the model's sections, but a published table reads them too.
_ALSO_PUBLISHED = (
    "data.sexes",
    "data.ungroup",
    "data.doubts",
    "forecast.extra_improvement",
    "forecast.to_year",
)
MODEL_KEYS = tuple(
    key for key in SETTINGS if key.startswith(("data.", "fit.", "forecast.")) and key not in _ALSO_PUBLISHED
)
# Each reason states its condition, so that it stays true beside a control while the scenario changes.
ONLY_RANGES = (
    "With a published table that Longview's forecast does not improve, this shapes the ranges and that forecast, but "
    "not the best estimate."
)
NO_BASE_YEAR = "A projection, or a table that is not improved, gives the same values whatever its base year."
STATIC = "A static table leaves out all improvement after the valuation date."
NO_GAIN = "Where death rates do not improve, life expectancy gains nothing to add to the pension age."
NO_LIABILITY = "Without a member file there is no liability to set this against."


def improves(run: Pipeline) -> bool:
    """Says whether any of the table's death rates change after the valuation year."""
    row = run.table.row(run.valuation_year)
    return any(not np.allclose(q[row:], q[row], 1e-12, 0) for role in run.table.roles.values() for q in role.values())


def idle_settings(run: Pipeline) -> dict[str, str]:
    """Gives the reason for each setting that leaves this run's best estimate as it is."""
    scenario = run.scenario
    reasons: dict[str, str] = {}
    if run.has(PUBLISHED):
        if not run.rests_on(FIT):
            reasons |= dict.fromkeys(MODEL_KEYS, ONLY_RANGES)
            if scenario.annuity.basis == "period":
                reasons["forecast.extra_improvement"] = STATIC
        if run.get(PUBLISHED).is_projection or scenario.published.improvement == "none":
            reasons["published.base_year"] = NO_BASE_YEAR
        if not improves(run):
            reasons["annuity.start_age_link"] = NO_GAIN
    if not run.given.annuity.members:
        reasons["fund.assets"] = NO_LIABILITY
    return reasons
