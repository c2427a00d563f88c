"""Reading censuses, saving results and exchanging objects with R."""

from ._read import read_census
from ._save import load, save
from ._stage_tables import read_stageframe, read_supplement

__all__ = ["load", "read_census", "read_stageframe", "read_supplement", "save"]
