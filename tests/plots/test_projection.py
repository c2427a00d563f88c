from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pylefko as lk


@pytest.fixture(scope="module")
def future(plant):
    return lk.projection3(plant, nreps=200, times=12, stochastic=True, seed=1)


def edges(band):
    points = band.get_paths()[0].vertices
    heights = [points[points[:, 0] == x, 1] for x in np.unique(points[:, 0])]
    return [min(ys) for ys in heights], [max(ys) for ys in heights]


def test_bands_are_order_statistics_of_the_mean_patch(future):
    ax = future.plot(threshold=2)
    ranked = np.sort(future.pop_size[future.labels["patch"].tolist().index("0")], axis=0)
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [range(13), ranked[99]])
    np.testing.assert_array_equal(edges(ax.collections[0]), ranked[[4, 194]])
    np.testing.assert_array_equal(edges(ax.collections[1]), ranked[[49, 149]])
    assert list(ax.lines[1].get_ydata()) == [2, 2]


def test_chosen_replicates_patches_and_stages(future):
    ax = future.plot(["small", "rep"], repl=[2, 7], patch="B", color="black", auto_title=True)
    for line, replicate in zip(ax.lines, [1, 6], strict=True):
        np.testing.assert_allclose(line.get_ydata(), future.projection[1][replicate][1:].sum(axis=0))
    assert [(line.get_color(), line.get_linestyle()) for line in ax.lines] == [("black", "-"), ("black", "--")]
    assert ax.get_title() == "Population 1; patch B"


def test_automatic_looks_can_be_turned_off(future):
    def looks(ax):
        return {(line.get_color(), line.get_linestyle()) for line in ax.lines}

    assert len(looks(future.plot(patch="all"))) == 3
    ax = plt.subplots()[1]
    ax.set_ylim(1, 7)
    assert len(looks(future.plot(patch="all", auto_col=False, auto_lty=False, auto_ylim=False, ax=ax))) == 1
    assert ax.get_ylim() == (1, 7)


def test_state_space(future):
    sizes = future.pop_size[0][0]
    ax = lk.plots.projection(future, style="statespace", repl=1, patch="A", log=True)
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [sizes[:-1], sizes[1:]])
    assert ax.get_xscale() == ax.get_yscale() == "log"


def test_a_standardized_projection_shows_growth_rates(plant):
    one = lk.subset_lM(plant, mat_num=1)
    ax = lk.projection3(one, times=60, standardize=True).plot()
    sizes = [(np.linalg.matrix_power(one.A[0], t) @ np.ones(3)).sum() for t in range(61)]
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [range(2, 61), np.divide(sizes[2:], sizes[1:-1])])
    assert ax.get_ylabel() == "Growth rate"


@pytest.mark.filterwarnings("error")
def test_extinct_and_overflowed_replicates_count(future):
    sizes = np.array([[1, 0, 0], [1, 5, 0], [1, 1e299, np.inf], [1, 2, 3], [1, 7, 9]])
    ax = replace(future, pop_size=[sizes] * 3).plot(bands=0.9)
    ax.figure.canvas.draw()
    assert list(ax.lines[0].get_ydata()) == [1, 5, 3]
    assert ax.get_ylim()[0] < 1 < 1e100 < ax.get_ylim()[1]
    assert "2 of 5 replicates died out" in ax.texts[0].get_text()
    assert "1 of 5 replicates overflowed" in ax.texts[0].get_text()


def test_pooled_projections_of_different_lengths(plant, future):
    longer = lk.projection3(plant, nreps=3, times=15, stochastic=True, seed=2)
    ax = lk.append_lP(future, longer).plot("all", patch="A")
    np.testing.assert_allclose(ax.lines[0].get_ydata()[13:], np.median(longer.pop_size[0][:, 13:], axis=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"patch": "C"}, "no patch 'C'"),
        ({"repl": 201}, "from 1 to 200"),
        ({"bands": 95}, "between 0 and 1"),
        ({"bands": 0.9, "style": "statespace"}, "bands need"),
        ({"variable": "larg"}, "Did you mean 'large'"),
        ({"ylim": (0, 1)}, "not a property of lines"),
        ({"auto_ylim": False}, "needs ax"),
    ],
)
def test_bad_arguments(future, options, message):
    with pytest.raises(lk.LefkoError, match=message):
        future.plot(**options)
