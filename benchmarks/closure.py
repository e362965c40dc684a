"""Cut Sweden and France at an age, close them with each law, and compare life expectancy with what was observed."""

import numpy as np

from engine.closure.curves import close_curves
from engine.closure.settings import Rule
from engine.methods.laws import LAWS
from engine.methods.lifetable import Array, inclusive, period_expectancy, q_from_m

from .common import pipeline, table, tidy


def errors(curves: list[tuple[str, Array]], law: str, cut: int, ages: int = 15, limit: int = 120) -> Array:
    """Return closed less observed life expectancy, as [curve, at 65 and at 80]."""
    settings = Rule(law, limit, cut + 1, (cut - ages + 1, cut))
    return np.concatenate(
        [
            period_expectancy(close_curves(m[:, 40 : cut + 1], inclusive(40, cut), sex, settings).q, 40)[:, [25, 40]]
            - period_expectancy(q_from_m(m[:, 40:], 40), 40)[:, [25, 40]]
            for sex, m in curves
        ]
    )


def main() -> None:
    surfaces = [pipeline(tidy(name)).surface for name in ("hmd_sweden", "hmd_france")]
    curves = [
        (sex, surface.series[sex].m[(surface.years >= 1980) & (surface.years <= 2019)])
        for surface in surfaces
        for sex in surface.sexes
    ]
    options = [(declared.label, law, 15, 120) for law, declared in LAWS.items()]
    options += [
        ("Denuit-Goderniaux, limit 130", "denuit-goderniaux", 15, 130),
        ("Thatcher on 30 ages", "thatcher", 30, 120),
        ("Coale-Kisker on 30 ages", "coale-kisker", 30, 120),
    ]
    rows = []
    for label, law, ages, limit in options:
        early = errors(curves, law, 79, ages, limit)
        later = [np.abs(errors(curves, law, cut, ages, limit)[:, 0]).mean() for cut in (89, 94)]
        rows.append(
            (
                label,
                *(f"{e:.2f}" for e in np.abs(early).mean(axis=0)),
                f"{early[:, 0].mean():+.2f}",
                *(f"{e:.3f}" for e in later),
            )
        )
    table(
        [
            "Law",
            "Cut at 79: error at 65",
            "Error at 80",
            "Bias at 65",
            "Cut at 89: error at 65",
            "Cut at 94: error at 65",
        ],
        sorted(rows, key=lambda row: row[1]),
    )


if __name__ == "__main__":
    main()
