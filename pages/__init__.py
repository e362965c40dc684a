"""One file a page. Each says what it shows, top to bottom; components/ draws it and engine/ works it out."""

from . import compare, report
from .topics import TOPICS

GROUPS = {**TOPICS, "Decide": [compare.PAGE, report.PAGE]}
