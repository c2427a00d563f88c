"""Loading data sets by name."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from .._checks import choose
from ..errors import FileError
from ..io import read_rds
from ..matrices._lefkomat import LefkoMat

SIMULATED = "simulated_orchid"
SOURCE = "https://raw.githubusercontent.com/cran/lefko3/de19398d84fe6fee2f10421a1904c0a7673cdfd9/data/"
SHA256 = {
    "cypdata": "7a968e0c82a77791d13361a1a743e0a6e3b64c11b731fda69d0b5306fe74b67d",
    "cypvert": "90aa0e8994a2028bc2e843c4838d95d50d554cc19b4d8b7c74a5f86b3d051375",
    "lathyrus": "4aec51deb2ac4f8d4c4c01b875842e9e69ef04beaa7f7f8b9c2579d46f99f4d8",
    "pyrola": "376714e9d420b2efbf7716f160eb96be6ca5c98f090d20acd8e281e9e9abd19d",
    "anthyllis": "12ca64437017053e58f375b6762d5b4bc769677b31bc6e1b59aa6cb83471e921",
}
_TIMEOUT = 30  # seconds


@overload
def load(name: Literal["anthyllis"]) -> LefkoMat: ...
@overload
def load(name: str) -> pd.DataFrame: ...
def load(name: str) -> pd.DataFrame | LefkoMat:
    """Load a data set.

    The simulated census ships with pylefko. The field data sets belong to lefko3 (GPL ≥ 2) and do not. They are read
    from `NAME.rda` in the folder that the environment variable PYLEFKO_DATA names. If it is not set, they are
    downloaded once, checked against their SHA-256 and kept in the user's cache folder.

    Args:
        name: "simulated_orchid", "cypdata", "cypvert", "lathyrus", "pyrola" or "anthyllis".

    Returns:
        A census table; for "anthyllis", a LefkoMat.

    Raises:
        FileError: The file cannot be found, downloaded or read. The message says how to supply it.
    """
    name = choose(name, [SIMULATED, *SHA256], "name")
    if name == SIMULATED:
        return pd.read_csv(_shipped_folder() / f"{name}.csv")
    folder = os.environ.get("PYLEFKO_DATA")
    content = _read_rda(_supplied(name, Path(folder).expanduser()) if folder else _downloaded(name), name)
    return _plain_table(content) if isinstance(content, pd.DataFrame) else content


def _shipped_folder() -> Path:
    here = Path(__file__).resolve().parent
    return here / "_data" if (here / "_data").is_dir() else here.parents[2] / "data"


def _supplied(name: str, folder: Path) -> Path:
    path = folder / f"{name}.rda"
    if not path.is_file():
        raise FileError(
            f"PYLEFKO_DATA names the folder {folder}, which has no {path.name}. Put {SOURCE}{path.name} there, or "
            "unset PYLEFKO_DATA to have it downloaded."
        )
    return path


def _downloaded(name: str) -> Path:
    import pooch

    path, address = Path(pooch.os_cache("pylefko")) / f"{name}.rda", f"{SOURCE}{name}.rda"
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == SHA256[name]:
        return path
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
        return Path(pooch.retrieve(address, f"sha256:{SHA256[name]}", path.name, path.parent, downloader=downloader))
    except (OSError, ValueError) as error:
        reason = str(error) if isinstance(error, OSError) else "the file that came has the wrong SHA-256"
        raise FileError(
            f"Could not download {name} ({reason}). Fetch {address} another way, put it in a folder, and set the "
            f"environment variable PYLEFKO_DATA to that folder. load({SIMULATED!r}) needs no download."
        ) from error
    finally:
        logger.disabled = was_disabled


def _read_rda(path: Path, name: str) -> Any:
    try:
        return read_rds(path)[name]
    except (FileError, KeyError, TypeError) as error:
        raise FileError(
            f"{path} is not an R data file that holds {name}. Replace it with {SOURCE}{name}.rda."
        ) from error


def _plain_table(table: pd.DataFrame) -> pd.DataFrame:
    """An R data frame with the types that `pd.read_csv` would give."""
    columns = {}
    for name, column in table.items():
        values = pd.Series(column.to_numpy(dtype=object, na_value=np.nan).tolist())
        try:
            columns[str(name)] = pd.to_numeric(values)
        except ValueError:
            columns[str(name)] = values
    return pd.DataFrame(columns)
