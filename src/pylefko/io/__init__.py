"""Reading censuses, saving results and exchanging objects with R."""

from ._from_r import read_rds
from ._read import read_census
from ._save import load, save
from ._stage_tables import read_stageframe, read_supplement
from ._to_r import write_rds

__all__ = ["load", "read_census", "read_rds", "read_stageframe", "read_supplement", "save", "write_rds"]
