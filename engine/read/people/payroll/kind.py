"""Declares the member file as a kind of file."""

from ...layout import Kind
from ..statuses import CHOICES
from . import amounts
from .bands import lists_before_bands, propose_members
from .columns import ROLES
from .periods import PERIODS

MEMBER_FILE = Kind(
    "annuity.members",
    "annuity.reading",
    ROLES,
    propose_members,
    settle=lists_before_bands,
    confidential=True,
    units={"pension": amounts.UNITS, "spouse_pension": amounts.UNITS},
    meanings={"status": ("status", CHOICES), "frequency": ("every", PERIODS)},
)
