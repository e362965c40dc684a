"""The table of models. All but the anchored one are declarations over the one solver; one added here is everywhere."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .lifetable import Array
from .solver import Structure, free

JumpOff = Literal["fitted", "observed", "smoothed"]


def flat(ages: Array) -> Array:
    """Return a loading of 1 at every age."""
    return np.ones(len(ages))


def share(ages: Array) -> Array:
    """Return a flat loading, which is reported as 1/n."""
    return np.ones(len(ages))


def slope(ages: Array) -> Array:
    """Return the loading x − x̄, which rises with age."""
    return ages - ages.mean()


def youth(ages: Array) -> Array:
    """Return the loading x̄ − x, which falls with age."""
    return ages.mean() - ages


def curvature(ages: Array) -> Array:
    """Return the loading (x − x̄)² − σ², which bends the age curve."""
    return slope(ages) ** 2 - ages.var()


@dataclass(frozen=True)
class Member:
    """One forecast inside a blend. `memory` limits its trend to that many recent years."""

    model: str
    jump_off: JumpOff
    memory: int | None = None


@dataclass(frozen=True)
class Model:
    """A mortality model as the user chooses it: its name, its formula and how it is fitted.

    The solver fits its `structure`; a blend has `members` instead. `group` says how a coherent model forms its common
    surface, and `compositional` ones fit life-table deaths.

    >>> MODELS["lee-carter"].formula
    'ln m = α(x) + β(x)·κ(t)'
    >>> MODELS["lee-carter"].has_cohort, MODELS["apc"].has_cohort
    (False, True)
    """

    label: str
    formula: str
    structure: Structure | None = None
    compositional: bool = False
    group: Literal["pooled", "geometric"] | None = None
    members: tuple[Member, ...] = ()
    anchored: bool = False

    @property
    def has_cohort(self) -> bool:
        """Whether it has a cohort effect that the user can correct and forecast."""
        own = self.structure is not None and self.structure.cohort is not None
        return own or any(MODELS[member.model].has_cohort for member in self.members)

    @property
    def has_ridge(self) -> bool:
        return self.structure is not None and self.structure.has_ridge

    @property
    def has_trend(self) -> bool:
        return self.structure is not None or bool(self.members) or self.anchored

    @property
    def has_own_loss(self) -> bool:
        """Whether the method's authors fix the fitting criterion."""
        return self.anchored or self.compositional or self.group == "geometric" or not self.has_trend


LEE_CARTER = Structure((free,))
RENSHAW_HABERMAN = Structure((free,), cohort=free)

MODELS = {
    "anchored": Model("Anchored", "ln m = α(x) + μ(x)·t + Σ cos(πk·u(x))·κₖ(t) + L(x)·γ(t−x)", anchored=True),
    "blend": Model(
        "Blend",
        "the mean of ln m over several models",
        members=(
            Member("product-ratio", "observed"),
            Member("plat", "smoothed", memory=10),
            Member("renshaw-haberman-flat", "smoothed"),
        ),
    ),
    "lee-carter": Model("Lee-Carter", "ln m = α(x) + β(x)·κ(t)", LEE_CARTER),
    "apc": Model("Age-period-cohort", "ln m = α(x) + κ(t)/n + γ(t−x)/n", Structure((share,), share, 1)),
    "renshaw-haberman": Model("Renshaw-Haberman", "ln m = α(x) + β(x)·κ(t) + β₀(x)·γ(t−x)", RENSHAW_HABERMAN),
    "renshaw-haberman-flat": Model(
        "Flat Renshaw-Haberman", "ln m = α(x) + β(x)·κ(t) + γ(t−x)/n", Structure((free,), share)
    ),
    "cbd": Model("Cairns-Blake-Dowd", "ln m = κ₁(t) + (x−x̄)·κ₂(t)", Structure((flat, slope), alpha=False)),
    "m7": Model(
        "M7",
        "ln m = κ₁(t) + (x−x̄)·κ₂(t) + ((x−x̄)²−σ²)·κ₃(t) + γ(t−x)",
        Structure((flat, slope, curvature), flat, 2, alpha=False),
    ),
    "plat": Model("Plat", "ln m = α(x) + κ₁(t) + (x̄−x)·κ₂(t) + γ(t−x)", Structure((flat, youth), flat, 2)),
    "product-ratio": Model(
        "Product-ratio",
        "Lee-Carter on the group's geometric mean and on each ratio to it",
        LEE_CARTER,
        group="geometric",
    ),
    "li-lee": Model("Li-Lee", "ln m = αᵢ(x) + β(x)·κ(t) + βᵢ(x)·κᵢ(t)", LEE_CARTER, group="pooled"),
    "coda": Model("CoDa (Oeppen)", "clr d = α(x) + β(x)·κ(t)", LEE_CARTER, compositional=True),
    "coda-cohort": Model("CoDa-cohort", "d ∝ exp(α(x) + β(x)·κ(t) + β₀(x)·γ(t−x))", RENSHAW_HABERMAN, True),
    "coda-coherent": Model("CoDa-coherent", "clr d = αᵢ(x) + β(x)·κ(t) + βᵢ(x)·κᵢ(t)", LEE_CARTER, True, "pooled"),
    "coda-cohort-coherent": Model(
        "CoDa-cohort-coherent",
        "clr d = αᵢ(x) + β(x)·κ(t) + β₀(x)·γ(t−x) + βᵢ(x)·κᵢ(t)",
        RENSHAW_HABERMAN,
        True,
        "pooled",
    ),
    "no-change": Model("No change", "m stays at its last observed value"),
}
