import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from pylefko.census._bootstrap import Resampler
from tests.census.arguments import changes_result, names_of
from tests.census.tables import wide_hfv

HFV = wide_hfv(popidcol="pop")
CHANGES = {
    **dict.fromkeys(("by_patch", "by_indiv", "prop_size", "rename"), False),
    **dict.fromkeys(("popcol", "patchcol"), "firstseen"),
    **{"data": HFV[1:], "max_limit": 10, "reps": 1, "indivcol": "year2", "seed": 2},
    "by_pop": {"by_patch": False, "by_pop": False},
}


@pytest.mark.parametrize("name", sorted(names_of(lk.bootstrap3)))
def test_each_argument_changes_the_result(name):
    base = {"data": HFV, "reps": 2, "seed": 1}
    assert changes_result(lk.bootstrap3, base, name, CHANGES[name], lambda frames: pd.concat(frames).to_csv())


def individuals_by_patch(frame):
    return frame.groupby("patchid")["individ"].nunique().tolist()


def test_each_draw_is_a_whole_and_distinct_individual():
    frame = lk.bootstrap3(HFV, reps=1, seed=1)[0]
    assert individuals_by_patch(frame) == individuals_by_patch(HFV)
    assert frame["rowid"].nunique() < frame["individ"].nunique()
    for _, rows in frame.groupby("individ"):
        original = HFV[HFV["rowid"] == rows["rowid"].iloc[0]]
        assert rows.drop(columns="individ").to_csv(index=False) == original.drop(columns="individ").to_csv(index=False)


def test_draws_are_uniform_with_replacement():
    resampler = Resampler.from_arguments(HFV, by_pop=False, by_patch=False, seed=0)
    times = np.array([np.bincount(resampler.draw(k)[0], minlength=len(HFV)) for k in range(2000)])
    count = HFV["individ"].nunique()
    np.testing.assert_allclose(times.mean(axis=0), 1, atol=0.1)
    assert (times == 0).mean() == pytest.approx((1 - 1 / count) ** count, abs=0.01)


def test_a_replicate_can_be_made_alone():
    alone = Resampler.from_arguments(HFV, seed=5).replicate(2)
    pd.testing.assert_frame_equal(alone, lk.bootstrap3(HFV, reps=4, seed=5)[2])


def test_shuffling_the_rows_draws_the_same_individuals():
    frames = [lk.bootstrap3(data, reps=1, seed=5)[0] for data in (HFV, HFV.sample(frac=1, random_state=0))]
    pd.testing.assert_frame_equal(*(frame.sort_values(["individ", "year2"], ignore_index=True) for frame in frames))


def test_sample_sizes():
    def drawn(**arguments):
        return lk.bootstrap3(HFV, reps=1, seed=1, **arguments)[0]

    assert individuals_by_patch(drawn(prop_size=False, max_limit=[3, 4, 5])) == [3, 4, 5]
    assert individuals_by_patch(drawn(prop_size=False)) == [100] * 3
    assert individuals_by_patch(drawn(max_limit=2 * HFV["individ"].nunique())) == [
        2 * n for n in individuals_by_patch(HFV)
    ]
    assert drawn(max_limit=10)["individ"].nunique() == 10
    assert drawn(by_indiv=False).groupby("patchid").size().equals(HFV.groupby("patchid").size())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reps": 0}, "reps"),
        ({"max_limit": [1, 2, 3]}, "one number"),
        ({"max_limit": [1, 2], "prop_size": False}, "or 3"),
        ({"by_indiv": False, "rename": True}, "by_indiv=True"),
        ({"by_pop": "no"}, "by_pop"),
        ({"patchcol": "patch"}, "Did you mean 'patchid'"),
        ({"data": HFV.assign(individ="")}, "'individ' is empty"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.bootstrap3(**{"data": HFV} | arguments)
