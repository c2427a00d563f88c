"""Planning and analysis of double-tagging experiments (Wetherall & Yong 1981, NOAA-TM-NMFS-SWFC-13)."""

from ._correction import correct_survival, multiplier_table, survival_multiplier
from ._figures import plot_cv_by_interval, plot_cv_by_release
from ._fit import TaggingFit, fit
from ._plan import expected_cv, recapture_rate, sample_size, shortest_duration
from ._simulate import simulate
from ._tables import recapture_rate_table, sample_size_table

__all__ = [
    "TaggingFit",
    "correct_survival",
    "expected_cv",
    "fit",
    "multiplier_table",
    "plot_cv_by_interval",
    "plot_cv_by_release",
    "recapture_rate",
    "recapture_rate_table",
    "sample_size",
    "sample_size_table",
    "shortest_duration",
    "simulate",
    "survival_multiplier",
]
