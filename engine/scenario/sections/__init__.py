"""Every assumption, declared once. The panel, the comparison, the report and the reference come from here."""

from .annuity import Annuity
from .closure import Closure
from .data import Data
from .experience import Experience
from .factors import Factors
from .fit import Fit
from .forecast import Forecast
from .fund import Fund
from .published import Published
from .stress import Stress
from .year_end import YearEnd

__all__ = [
    "Annuity",
    "Closure",
    "Data",
    "Experience",
    "Factors",
    "Fit",
    "Forecast",
    "Fund",
    "Published",
    "Stress",
    "YearEnd",
]
