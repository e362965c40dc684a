"""How a member's own pension moves the table."""

from dataclasses import dataclass

import numpy as np

from ..experience.cells import Footing
from ..experience.study import Experience
from ..methods.lifetable import Array, inclusive
from ..published.basis import Basis


@dataclass(frozen=True)
class Sizes:
    """The ln pensions at which the table is tilted."""

    nodes: tuple[float, ...]
    footing: Footing

    def position(self, pensions: Array, day: int) -> Array:
        """Return where pensions, in the money of that day, lie among the nodes: 1.5 is halfway from 1 to 2."""
        return np.interp(self.footing.logs(pensions, day), self.nodes, np.arange(len(self.nodes)))


@dataclass(frozen=True)
class Tilt:
    """How the table differs by the size of the pension. `factors` multiply m, as [sex, node, age from 0]."""

    sizes: Sizes
    factors: Array


def tilt_of(basis: Basis, experience: Experience | None, limit: int) -> Tilt | None:
    """Return the tilt that the fund's experience shows, or None if members are not valued by their pensions."""
    if not (experience and experience.by_pension and experience.effect):
        return None
    ages, nodes, compared = inclusive(0, limit), experience.effect.nodes, experience.compared
    at = np.clip(ages - basis.ages[0], 0, len(basis.ages) - 1)
    logs = [
        experience.own_factor(sex, nodes[:, None], ages, np.exp(log_m[basis.known - 1, at]))
        for sex, log_m in basis.main.items()
    ]
    return Tilt(Sizes(tuple(nodes.tolist()), compared.footing), np.exp(logs))
