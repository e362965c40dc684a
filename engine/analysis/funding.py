"""The fund's assets against its liability. The assets are one typed amount, which no assumption moves."""

from dataclasses import dataclass

from ..pipeline import Pipeline


@dataclass(frozen=True)
class Funding:
    """A negative `surplus` is a deficit. The `ratio` is the assets over the liability, and None if nothing is owed."""

    assets: float
    surplus: float
    ratio: float | None

    @classmethod
    def of(cls, assets: float, liability: float) -> "Funding":
        return cls(assets, assets - liability, assets / liability if liability > 0 else None)


def funding(run: Pipeline) -> Funding | None:
    """Sets the assets against the run's own liability, with any stress in it. It takes both assets and members."""
    assets = run.given.fund.assets
    if assets is None or run.liability is None:
        return None
    return Funding.of(assets, run.liability.value)
