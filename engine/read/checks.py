"""What the user should know about how files were read."""

from ..notices import Notice
from .fund import Fund
from .members import Members
from .mortality import Source


def noted_while_reading(result: Source | Fund | Members) -> tuple[Notice, ...]:
    return result.notices
