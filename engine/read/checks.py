"""What the user should know about how files were read."""

from ..notices import Notice
from .by_age.join import Source
from .curves import Curve
from .fund import Fund
from .people.members import Members
from .published import Scale, TableFile


def noted_while_reading(result: Source | Fund | Members | Curve | TableFile | Scale) -> tuple[Notice, ...]:
    """Hands the notices that a reader gathered to the pipeline."""
    return result.notices
