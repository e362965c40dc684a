"""Signs a valuation, and holds a run to one that was signed."""

import datetime
import math
from collections.abc import Sequence
from contextlib import suppress

from ..analysis.bases import subject
from ..analysis.compare import best_estimate, expectancy, is_stressed, liability_value, pension_age
from ..analysis.doubts import FIGURES
from ..analysis.risk import risk
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..errors import Busy, LongviewError, counted
from ..notices import ranked
from ..pipeline import Pipeline
from ..read.dataset import simulated_mark
from ..read.files.sheet import File
from ..scenario import SOURCE_KEYS, Scenario
from ..store.cache import digest
from ..store.library import manifest
from ..store.signed import (
    FORMAT,
    LONGEST_SIGNER,
    Caveat,
    Figures,
    HeldUpload,
    Record,
    Signed,
    SignedValuations,
    one_line,
    sealed,
)
from ..store.workspace import upload_id
from ..version import __version__
from ..year_end.analysis import year_end
from ..year_end.opening import KEY as OPENING
from .tables import summary

TOLERANCE = 1e-6  # relative: another machine's arithmetic moves a fit by less
RANGE = ("range_low", "range_high")
STRESSED, SIMULATED = "stressed", "simulated"


def _of_the_year_end(run: Pipeline) -> list[LongviewError]:
    """The analysis of the year is part of what is signed."""
    try:
        _ = run.given.year_end.opening and year_end(run)
    except Busy:
        raise
    except LongviewError as error:
        return [LongviewError(f"This cannot be signed until the year end is settled. {error.message}", OPENING)]
    return []


def obstacles(run: Pipeline) -> list[LongviewError]:
    """Lists why a valuation cannot be signed. Each reason's key is the setting that it concerns."""
    if not run.has(LIABILITY):
        return [LongviewError("No members are loaded, so there is no liability to sign.", "annuity.members")]
    found = []
    if not run.given.fund.open_points:
        text = "This cannot be signed, since open points are not looked for in this scenario."
        found.append(LongviewError(text, "fund.open_points"))
    if run.open_points:
        text = f"This draft cannot be signed while it has {counted(len(run.open_points), 'open point')}."
        found.append(LongviewError(text, "fund.confirmed"))
    if bad := run.get(PORTFOLIO).problems:
        text = f"This cannot be signed while the member file has {counted(len(bad), 'bad row')}."
        found.append(LongviewError(text, "annuity.members"))
    return found or _of_the_year_end(run)


def caveats(run: Pipeline) -> tuple[Caveat, ...]:
    """Lists what a signer must accept: the serious notices of the paper, any stress, and any simulated data."""
    doubts = ranked([*run.doubts(*FIGURES), *best_estimate(run).doubts(*FIGURES)])
    if run.given.year_end.opening and not _of_the_year_end(run):
        doubts += tuple(notice for notice in year_end(run).notices if notice.serious)
    found = [Caveat(code=notice.code, text=notice.text) for notice in doubts]
    if is_stressed(run):
        text = "The scenario is stressed. Both the stressed liability and the best estimate are signed."
        found.append(Caveat(code=STRESSED, text=text))
    if mark := simulated_mark(run.datasets):
        found.append(Caveat(code=SIMULATED, text=mark))
    return tuple(found)


def acceptance(listed: Sequence[Caveat]) -> str:
    """Gives the token by which a signer accepts exactly these caveats. It is empty if there are none."""
    return digest(*listed)[:20] if listed else ""


def figures(run: Pipeline, with_range: bool = True) -> Figures:
    """Works out the headline figures. The range waits for the simulation."""
    best = best_estimate(run)
    found = {"liability": liability_value(run), "best_estimate": liability_value(best)}
    found["duration"] = best.get(LIABILITY).duration
    found |= {f"expectancy_{sex}": expectancy(best, sex, pension_age(best), "cohort") for sex in best.table.sexes}
    if with_range:
        outcomes = risk(best).outcomes
        found |= {"range_low": outcomes.low, "range_high": outcomes.high}
    return Figures(**{name: value for name, value in found.items() if math.isfinite(value)})


def moved(signed: Signed, run: Pipeline, with_range: bool = True) -> dict[str, tuple[float, float]]:
    """Recomputes, and gives each figure that is no longer the signed one, as it was signed and as it is now."""
    now = figures(run, with_range).model_dump(exclude_none=True)
    pairs = {
        name: (value, now.get(name, math.nan))
        for name, value in signed.record.figures.model_dump(exclude_none=True).items()
        if with_range or name not in RANGE
    }
    return {name: pair for name, pair in pairs.items() if not math.isclose(*pair, rel_tol=TOLERANCE)}


def _bundled(run: Pipeline) -> dict[str, str]:
    return {run.given.get(key): run.dataset(key).key for key in SOURCE_KEYS if run.given.get(key) in manifest()}


def has_other_data(signed: Signed, run: Pipeline) -> bool:
    """Says whether a data set that comes with Longview is no longer the one that was signed."""
    return _bundled(run) != signed.record.bundled


def _agree(signed: Scenario, other: Scenario) -> bool:
    """A link confirms the keys that it spells out, so it may have more of them than were signed."""
    confirmed = signed.fund.confirmed
    return set(confirmed) <= set(other.fund.confirmed) and signed.same_assumptions(
        other.change({"fund.confirmed": confirmed})
    )


def is_unchanged(signed: Signed, run: Pipeline) -> bool:
    """Says whether a run has the assumptions, the files and the fund's particulars that were signed."""
    if _agree(signed.scenario, run.given):
        return True
    with suppress(LongviewError):  # a link leaves out the defaults that come from the data, which must then be read
        return _agree(run.of(signed.scenario).scenario, run.scenario)
    return False


def _held(run: Pipeline) -> tuple[Scenario, dict[str, HeldUpload], dict[str, list[File]]]:
    """Gathers the user's files as uploads, with the scenario that names them so. A folder's files could change."""
    sources, uploads, files = {}, {}, {}
    for key in SOURCE_KEYS:
        if run.given.get(key) is not None and run.given.get(key) not in manifest():
            dataset = run.dataset(key)
            loaded = dataset.load()
            if loaded != sorted(loaded, key=lambda file: (file.name, file.digest)):
                # An upload keeps its files in this order, and a reading may go by their positions.
                raise LongviewError(f"{dataset.label} cannot be copied into the workspace. Upload the files.", key)
            id = sources[key] = upload_id(loaded)
            credit = "" if dataset.credit == dataset.label else dataset.credit
            origin = dataset.origin if dataset.origin.publisher else None
            uploads[id] = HeldUpload(name=dataset.label[:200], credit=credit, origin=origin, files=dataset.names)
            files[id] = loaded
    scenario = run.scenario.change(sources)
    return scenario.model_copy(update={"uploads": {id: held.files for id, held in uploads.items()}}), uploads, files


def sign(run: Pipeline, signer: str, accepts: str = "") -> Signed:
    """Signs a valuation and stores it in the workspace. `accepts` is the `acceptance` of its `caveats`."""
    signer = one_line(signer)
    if not 0 < len(signer) <= LONGEST_SIGNER:
        raise LongviewError(f"Type the signer's name, in 1 to {LONGEST_SIGNER} characters.")
    if reasons := obstacles(run):
        raise LongviewError(" ".join(reason.message for reason in reasons))
    accepted = caveats(run)
    if accepts != acceptance(accepted):
        raise LongviewError(
            "The warnings are not those that were accepted. Read them on the Report page, and sign again."
        )
    scenario, uploads, files = _held(run)
    record = Record(
        version=FORMAT,
        longview=__version__,
        title=(run.given.fund.name or one_line(run.given.name or "") or subject(run))[:200],
        signer=signer,
        time=datetime.datetime.now(datetime.UTC).replace(microsecond=0),
        valuation_date=run.terms.date,
        scenario=scenario.to_dict(),
        uploads=uploads,
        bundled=_bundled(run),
        accepted=accepted,
        figures=figures(run),
        summary=summary(run) | {"scenario": scenario.to_dict()},
    )
    signed = sealed(record)
    SignedValuations(run.library.workspace).add(signed, files)
    return signed
