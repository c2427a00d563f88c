"""Plots. Each draws on the matplotlib Axes `ax`, or on new ones, and returns them."""

from ._bars import elasticity, ltre
from ._image import image3
from ._life_cycle import life_cycle
from ._projection import projection
from ._residuals import residuals
from ._vital_rate import vital_rate

__all__ = ["elasticity", "image3", "life_cycle", "ltre", "projection", "residuals", "vital_rate"]
