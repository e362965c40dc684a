"""Shocks to the finished table."""

from typing import Annotated

from ..setting import Section, Setting


class Stress(Section):
    """The "stress" keys, which shock the finished table to show what a change in mortality would cost."""

    mortality_factor: Annotated[
        float, Setting("Mortality factor", "0.8 is a permanent 20% fall in the chance of dying.", "number", (0.1, 5))
    ] = 1.0
    age_shift: Annotated[
        int, Setting("Age shift", "−2 treats everyone as two years younger.", "whole", (-20, 20), unit="years")
    ] = 0
