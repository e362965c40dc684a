"""Finds the valuation that a year began with."""

from dataclasses import dataclass
from pathlib import Path

from ..analysis.compare import best_estimate
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..errors import Busy, LongviewError
from ..pipeline import Pipeline
from ..read.files.sheets import decode
from ..read.people.records import refusal
from ..scenario import SOURCE_KEYS, Scenario
from ..store.library import DATA
from ..store.paths import open_file
from ..store.signed import SIGNED_ID, Signed, SignedValuations

KEY = "year_end.opening"
EXAMPLE = "example-opening"  # the name of the simulated fund's opening valuation, which is neither signed nor stored


@dataclass(frozen=True)
class Opening:
    """The opening valuation, without any stress. It is `signed`, unless it is a scenario file or the example."""

    run: Pipeline
    signed: Signed | None

    @property
    def liability(self) -> float:
        """The best estimate as it was signed, which recomputing may no longer give."""
        return self.signed.record.figures.best_estimate if self.signed else self.run.get(LIABILITY).value


def example_opening() -> Scenario:
    """Gives the valuation that the simulated pair of payrolls begins with."""
    return Scenario.from_json((DATA / "examples" / "simulated-opening.json").read_text("utf-8"))


def _from_file(path: Path) -> Scenario:
    """Its own files lie relative to it, and not to the closing scenario."""
    file = open_file(path)
    scenario = Scenario.from_json(decode(file.name, file.content))
    by_path = {key: names for key in SOURCE_KEYS if isinstance(names := scenario.get(key), tuple)}
    folder = path.parent.absolute()
    return scenario.change({key: [str(folder / name.replace("\\", "/")) for name in by_path[key]] for key in by_path})


def _found(run: Pipeline, name: str) -> tuple[Scenario, Signed | None]:
    if name == EXAMPLE:
        return example_opening(), None
    if SIGNED_ID.fullmatch(name):
        signed = SignedValuations(run.library.workspace).get(name)
        return signed.scenario, signed
    if run.library.base is None:
        raise LongviewError("The dashboard opens a year only from a signed valuation. Choose one on the Year end page.")
    return _from_file(run.library.base / name.replace("\\", "/")), None


def opening_of(run: Pipeline) -> Opening:
    """Gives the valuation that `year_end.opening` names, or says why it cannot serve."""
    name = run.given.year_end.opening
    if name is None:
        raise LongviewError("There is no opening valuation. Choose a signed one on the Year end page.", KEY)
    try:
        scenario, signed = _found(run, name)
        opening = best_estimate(run.of(scenario))
        if not opening.has(LIABILITY):
            raise LongviewError("It has no member file. Name a valuation of the fund's members.")
        if problems := opening.get(PORTFOLIO).problems:
            raise refusal(problems)
        _ = opening.liability
    except Busy:
        raise
    except LongviewError as error:
        raise LongviewError(f"The opening valuation cannot be used. {error}", KEY) from None
    return Opening(opening, signed)
