"""Declares the member file as a kind of file."""

from ...layout import Kind
from ..lists import propose_list
from ..statuses import CHOICES
from . import amounts
from .columns import FORM, ROLES

MEMBER_FILE = Kind(
    "annuity.members",
    "annuity.reading",
    ROLES,
    lambda *where: [propose_list(FORM, *where)],
    confidential=True,
    units={"pension": amounts.UNITS, "spouse_pension": amounts.UNITS},
    meanings={"status": ("status", CHOICES), "frequency": ("every", amounts.PERIODS)},
)
