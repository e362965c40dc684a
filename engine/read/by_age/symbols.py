"""Actuarial symbols whose meaning depends on their company: Dx is deaths beside Ex, and a commutation column beside
lx."""

from collections.abc import Collection


def resolved(measures: Collection[str | None], final: bool = False) -> dict[str | None, str]:
    """What the doubtful ones mean. Unless `final`, those that a table's own columns leave open are not given."""
    has = set(measures)
    life_table = bool(has & {"q", "m", "survivors", "Sx"})
    exposed = bool(has & {"exposure", "headcount"})
    commutation = "Nx" in has or ("Dx" in has and life_table and not exposed and "Ex" not in has)
    if not (final or life_table or has >= {"Dx", "Ex"}):
        return {}
    counts = not has & {"q", "survivors", "Sx"} and not commutation
    deaths = "deaths" in has or (counts and bool(has & {"Dx", "dx"}) and (exposed or bool(has & {"Ex", "ex"})))
    meant = {
        "Nx": "other",
        "Mx": "other" if commutation else "m",
        "Sx": "other" if commutation or "survivors" in has else "survivors",
        "Lx": "other" if life_table else "survivors",
        "Dx": "other" if commutation else "deaths" if counts or exposed else "dx",
        "Ex": "exposure" if counts and not exposed and (deaths or "m" not in has) else "ex",
    }
    if "deaths" not in has and (exposed or (counts and "m" not in has and has & {"Ex", "ex"})):
        meant["dx"] = "deaths"
    if deaths and not exposed and not life_table and "Ex" not in has:
        meant["ex"] = "exposure"
    return {symbol: measure for symbol, measure in meant.items() if symbol in has}
