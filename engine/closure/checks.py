"""What the user should know about the closed ages."""

from collections.abc import Iterator, Mapping

from ..methods.lifetable import MAX_AGE, SEXES
from ..notices import Notice, Remedy
from ..prepare.surface import Surface
from ..published.basis import Basis, Extent
from .curves import FADE, Closed
from .settings import AGE_LIMIT, Rule


def reach(rule: Rule, span: Extent) -> Iterator[Notice]:
    """Warn where the table ends early for want of a law, or where the law supplies most of the pension ages."""
    if rule.law == "none" and rule.limit < 105 and not (span.is_published and rule.limit == span.ends_at):
        text = (
            f"Without an old-age law nobody lives past {rule.limit}, which understates life expectancy and the cost "
            "of lifelong pensions."
        )
        yield Notice("no-law", text, True, Remedy("Use the default law", {"closure.law": None}))
    elif rule.from_age < 75 and rule.limit > rule.from_age + 20:
        text = (
            f"Every rate from age {rule.from_age} comes from the old-age law, not from data. "
            "Compare the laws on the Old ages page."
        )
        yield Notice("law-starts-early", text, True)


def ending(rule: Rule, surface: Surface | None) -> Iterator[Notice]:
    """Say whether the table ends where the data's own does, or is carried on past it."""
    if surface is None or surface.ends_at is None or surface.ends_at >= AGE_LIMIT:
        return
    text = f"The data's table ends at {surface.ends_at}, with q = 1"
    if rule.limit == surface.ends_at:
        remedy = Remedy(f"Extend it to {AGE_LIMIT}", {"closure.ends_with_table": False, "closure.age_limit": None})
        yield Notice("table-ends", f"{text}, and so does this one.", remedy=remedy)
    elif rule.limit > surface.ends_at:
        remedy = Remedy(f"End it at {surface.ends_at}", {"closure.ends_with_table": True, "closure.age_limit": None})
        yield Notice("table-ends", f"{text}, but the old-age law carries this one on to {rule.limit}.", remedy=remedy)


def shape(closed: Mapping[str, Closed], basis: Basis, rule: Rule) -> Iterator[Notice]:
    """Warn where the law had to be held level, or women's rates are above men's at the join.

    Only the reported years count; the last MAX_AGE years of each curve serve only to let the youngest die out.
    """
    for sex, curves in closed.items():
        if curves.held[:-MAX_AGE, : max(106 - rule.from_age, 0)].any():
            text = (
                f"{SEXES[sex]}: the old-age law would fall with age in some years and was held level, which "
                "overstates survival. Choose another law or other ages on the Old ages page."
            )
            yield Notice("law-held-level", text, True)
    if rule.coherent and {"male", "female"} <= set(closed) and rule.from_age < rule.limit:
        join = rule.from_age - 1 - int(basis.ages[0])
        if higher := (closed["female"].q[:-MAX_AGE, join] > closed["male"].q[:-MAX_AGE, join]).sum():
            text = (
                f"In {higher} years women's rates are already higher than men's at age {rule.from_age - 1}. "
                f"They converge over the next {FADE} ages."
            )
            yield Notice("women-above-men", text)
