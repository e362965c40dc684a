"""What the factor tables need beyond the valuation's own terms."""

from typing import Annotated

from ..setting import Section, Setting
from .shared import AGES


class Factors(Section):
    """The "factors" keys, which shape the factor tables and do not move the liability."""

    normal_age: Annotated[
        int,
        Setting("Normal pension age", "Early and late retirement factors are 1 at this age.", "whole", AGES),
    ] = 65
