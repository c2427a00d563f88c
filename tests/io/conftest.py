"""A small simulated census, and a way to put content in a file."""

import numpy as np
import pandas as pd
import pytest

from tests.io.results import every_result


@pytest.fixture(scope="session")
def results():
    return every_result()


@pytest.fixture
def census():
    return pd.DataFrame(
        {
            "plantid": ["007", "7", "08", "12"],
            "patch": ["Forêt", "A", "B b", "A"],
            "height": [12.5, np.nan, 0.25, 1234.5],
            "stems": [1, 0, 3, 12],
        }
    )


@pytest.fixture
def saved(tmp_path):
    def save(content, name="census.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
