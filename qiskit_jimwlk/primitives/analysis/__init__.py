"""From a record's counts to raw and mitigated values, with their error bars and notes."""

from .analysis import Analysis
from .counts import measured_calibration
from .estimate import Estimate

__all__ = ["Analysis", "Estimate", "measured_calibration"]
