"""Which basis the user has chosen as the one in force."""

from dataclasses import dataclass

from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.store.signed import Signed, SignedValuations
from engine.year_end.opening import opening_of

from ...view import View
from .. import signature

NOT_CHOSEN, BASELINE, OPENING = "none", "baseline", "opening"


@dataclass(frozen=True)
class InForce:
    """The scenario that holds the basis in force, what it is called, and its signature if it has one."""

    name: str
    run: Pipeline
    signed: Signed | None = None


def in_force(view: View) -> InForce:
    """Asks for the basis in force. At first it is the pinned baseline, or else the valuation that opens the year."""
    found, _ = SignedValuations(view.run.library.workspace).listed()
    signed = {one.id: one for one in sorted(found, key=lambda one: one.record.valuation_date, reverse=True)}
    saved = {entry.id: entry for entry in view.saved}
    options = {NOT_CHOSEN: "Not chosen"}
    if view.baseline:
        options[BASELINE] = f"Baseline: {view.baseline.given.name or 'Unnamed'}"
    if view.run.given.year_end.opening:
        options[OPENING] = "The opening valuation"
    options |= {id: f"Signed: {signature.title(one.record)}" for id, one in signed.items()}
    options |= {id: f"Saved: {entry.name}" for id, entry in saved.items()}
    usual = next(id for id in (BASELINE, OPENING, NOT_CHOSEN) if id in options)
    id = view.pick("in_force", "Basis in force", "Only its mortality is used.", options, usual)
    if (view.parameter("in_force") or id) != id:
        raise LongviewError("The link names a basis in force that is not in this workspace. Choose another.")
    if id == BASELINE and view.baseline:
        return InForce(options[id], view.baseline)
    if id == OPENING:
        opening = opening_of(view.run)
        return InForce(options[id], opening.run, opening.signed)
    if id in signed:
        return InForce(options[id], view.run.of(signed[id].scenario), signed[id])
    if id in saved:
        return InForce(options[id], view.run.of(view.run.library.workspace.scenario(id)))
    raise LongviewError(
        "This paper needs a basis in force. Choose a pinned baseline, a saved scenario, a signed valuation or the "
        "opening valuation. If there is none, set up the basis in force, pin it, and then change to the proposed one."
    )
