import numpy as np
import pytest

import pylefko as lk
from tests.matrices.editing.examples import sites


@pytest.mark.parametrize(
    ("choice", "positions"),
    [
        ({"mat_num": [4, 1]}, [3, 0]),
        ({"pop": "y"}, [4]),
        ({"patch": "A"}, [0, 1, 4]),
        ({"year": 2002.0}, [1, 3]),
        ({"pop": "x", "patch": ["A", "B"], "year": "2001"}, [0, 2]),
    ],
)
def test_subset_and_delete_are_complements(choice, positions):
    mpm = sites()
    rest = [position for position in range(5) if position not in positions]
    for function, kept in ((lk.subset_lM, positions), (lk.delete_lM, rest)):
        (result,) = function(lk.LefkoMatList([mpm]), **choice)
        for part in "AUF":
            np.testing.assert_array_equal(result[part], np.array(mpm[part])[kept])
        assert result.labels.equals(mpm.labels.iloc[kept].reset_index(drop=True))
        assert not np.shares_memory(result.A[0], mpm.A[kept[0]])


def test_numbers_win_over_labels():
    with pytest.warns(lk.DataWarning, match="mat_num is given: pop"):
        assert lk.subset_lM(sites(), 1, pop="y").labels["pop"].tolist() == ["x"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({}, "Choose matrices"),
        ({"mat_num": 0}, "counted from 1"),
        ({"mat_num": 6}, "from 1 to 5"),
        ({"year": 1999}, "year '1999'.*2001, 2002"),
        ({"pop": "y", "patch": "B"}, "combination"),
        ({"pop": ["x", "y"]}, "every matrix"),
        ({"lM": lk.lmean(sites()), "year": 2001}, "means"),
        ({"lM": [np.eye(2)], "mat_num": 1}, "must be a LefkoMat"),
    ],
)
def test_bad_choices_are_named(choice, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.delete_lM(**{"lM": sites()} | choice)
