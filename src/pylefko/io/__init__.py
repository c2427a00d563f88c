"""Reading censuses, saving results and exchanging objects with R."""

from ._read import read_census
from ._stage_tables import read_stageframe, read_supplement

__all__ = ["read_census", "read_stageframe", "read_supplement"]
