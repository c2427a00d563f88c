"""Life-history statistics and their derivatives."""

from ._components import VarianceComponents
from ._directions import commutation_matrix
from ._grouped import GroupedLifeCycle
from ._history import life_history
from ._lifecycle import LifeCycle
from ._results import FirstReproduction, Moments
from ._rewards import Rewards
from ._small_noise import SmallNoiseGrowth, small_noise_growth

__all__ = [
    "FirstReproduction",
    "GroupedLifeCycle",
    "LifeCycle",
    "Moments",
    "Rewards",
    "SmallNoiseGrowth",
    "VarianceComponents",
    "commutation_matrix",
    "life_history",
    "small_noise_growth",
]
