"""Field tables as historically formatted vertical (hfv) frames."""

from ._bootstrap import HfvList, bootstrap3
from ._historicalize import historicalize3
from ._summary import summary_hfv
from ._verticalize import verticalize3

__all__ = ["HfvList", "bootstrap3", "historicalize3", "summary_hfv", "verticalize3"]
