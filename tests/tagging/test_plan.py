import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import pylefko as lk
from pylefko import tagging

RATES = {"rho": 0.9, "L": 0.3, "F": 0.2, "M": 0.4}
EXAMPLE = RATES | {"interval": 0.25, "duration": 2}


def test_worked_example_of_wetherall_and_yong():
    assert round(tagging.sample_size("shedding", **EXAMPLE), -1) == 1120
    assert round(tagging.sample_size("shedding", **EXAMPLE, cv=0.1), -2) == 7000
    assert round(tagging.recapture_rate(**RATES, duration=2), 2) == 0.21
    assert np.round(tagging.sample_size("shedding", **EXAMPLE | {"L": 0.1}), -1) == 3610


def test_most_printed_cells_match(shared):
    printed = pd.read_csv(shared / "data" / "double_tagging_tables.csv", dtype={"printed": str})
    tables = {
        "A": tagging.sample_size_table("shedding").eval("value = fish / 1000"),
        "B": tagging.sample_size_table("mortality").eval("value = fish / 1000"),
        "C": tagging.recapture_rate_table().eval("value = recapture_rate"),
    }
    cells = pd.concat(printed[printed["appendix"] == name].merge(table) for name, table in tables.items())
    last_digit = 10.0 ** -cells["printed"].str.split(".").str[1].str.len()
    assert len(cells) == 8000
    assert ((cells["value"] - cells["printed"].astype(float)).abs() <= last_digit / 2).mean() >= 0.89


def test_tables_have_the_published_grid_cells_and_dashes():
    table = tagging.sample_size_table("shedding")
    assert len(table) == 3600
    assert len(tagging.sample_size_table("mortality")) == 4800
    assert table["fish"].isna().equals((table["interval"] == 1) & (table["duration"] == 1))
    assert np.round(table["fish"][:5] / 1000, 2).tolist() == [3.88, 2.05, 1.15, 0.72, 0.60]
    assert tagging.recapture_rate_table()["recapture_rate"][:5].round(3).tolist() == [0.091, 0.173, 0.315, 0.527, 0.672]


def test_tables_take_any_grid():
    options = {"cv": 0.1, "season": [1, 2]}
    table = tagging.sample_size_table("mortality", **EXAMPLE | {"F": [0.3, 0.5]}, **options)
    np.testing.assert_allclose(
        table["fish"], tagging.sample_size("mortality", **EXAMPLE | {"F": [0.3, 0.5]}, **options)
    )


def test_without_tag_loss_mortality_needs_what_a_poisson_regression_does():
    edges = np.array([0, 0.5, 1.5, 4])
    caught = -np.diff(np.exp(-0.6 * edges)) * 0.2 / 0.6
    spread = caught.sum() * np.cov((edges[1:] + edges[:-1]) / 2, aweights=caught, bias=True)
    size = tagging.sample_size("mortality", **RATES | {"rho": 1, "L": 0}, edges=edges)
    assert size == pytest.approx(1 / (spread * 0.6**2 * 0.25**2))


def test_arrays_broadcast_like_single_calls():
    shedding, durations = [0.1, 0.3, 0.7], [[1], [2.6]]
    sizes = tagging.sample_size("shedding", **EXAMPLE | {"L": shedding, "duration": durations})
    rates = tagging.recapture_rate(**RATES | {"L": shedding}, duration=durations)
    for (row, column), size in np.ndenumerate(sizes):
        design = RATES | {"L": shedding[column], "duration": durations[row][0]}
        assert size == pytest.approx(tagging.sample_size("shedding", **design, interval=0.25))
        assert rates[row, column] == pytest.approx(tagging.recapture_rate(**design))


@pytest.mark.parametrize(("interval", "edges"), [(0.1, [0, 0.1, 0.2, 0.1 * 3]), (1, [0, 1, 2, 2.5])])
def test_edges_agree_with_equal_intervals(interval, edges):
    size = tagging.sample_size("shedding", **RATES, interval=interval, duration=edges[-1])
    assert tagging.sample_size("shedding", **RATES, edges=edges, season=[2, 2, 2]) == pytest.approx(size)


def test_seasonal_recapture_rate_by_quadrature():
    def density(time):  # all fishing is in the second half of the year
        fished = time // 1 + max(2 * (time % 1) - 1, 0)
        retained = 0.9 * np.exp(-0.3 * time)
        return 0.4 * np.exp(-0.4 * time - 0.2 * fished) * retained * (2 - retained)

    expected = quad(density, 0.5, 1)[0] + quad(density, 1.5, 1.8)[0]
    assert tagging.recapture_rate(**RATES, duration=1.8, season=[0, 5]) == pytest.approx(expected)


@pytest.mark.parametrize("objective", ["shedding", "mortality"])
def test_inverse_questions(objective):
    released = tagging.sample_size(objective, **EXAMPLE, cv=0.2)
    assert tagging.expected_cv(objective, **EXAMPLE, released=released) == pytest.approx(0.2)
    durations = tagging.shortest_duration(objective, **RATES, interval=0.25, cv=0.2, released=[released, released - 1])
    assert durations.tolist() == [2, 2.25]
    assert tagging.shortest_duration(objective, **RATES, cv=0.2, released=2 * released, edges=[0, 0.1, 0.2, 3, 4]) >= 3


def test_a_precision_out_of_reach_is_reported():
    with pytest.raises(lk.ArgumentError, match=r"too few fish.*the best is"):
        tagging.shortest_duration("shedding", **RATES, interval=0.25, released=50)
    with pytest.warns(lk.UndefinedWarning, match="1 of 2"):
        durations = tagging.shortest_duration("shedding", **RATES, interval=0.25, released=1120, longest=[1, 5])
    np.testing.assert_array_equal(durations, [np.nan, 2])


def test_one_interval_is_nan_in_an_array():
    with pytest.warns(lk.UndefinedWarning, match="fewer than two intervals"):
        assert np.isnan(tagging.sample_size("mortality", **EXAMPLE | {"interval": [1, 2]})).tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interval": 2}, "fewer than two intervals"),
        ({"interval": 0.5, "duration": 1, "season": [0, 1]}, "fewer than two intervals"),
        ({"rho": 0}, r"rho must lie in \(0, 1\]"),
        ({"rho": [0.5, 1.1]}, "rho.*1.1"),
        ({"M": -0.1}, "M must"),
        ({"F": np.nan}, "F must"),
        ({"F": 0}, "F must be above 0"),
        ({"L": 0}, "L must be above 0"),
        ({"L": "fast"}, "L must be a number"),
        ({"cv": 0}, "cv must"),
        ({"F": [1, 2], "M": [1, 2, 3]}, "broadcast"),
        ({"edges": [0, 1, 2]}, "either"),
        ({"duration": None}, "either"),
        ({"interval": None, "duration": None, "edges": [0, 2, 1]}, "rising"),
        ({"season": [0, 0]}, "season"),
        ({"interval": 1e-9}, "Lengthen the interval"),
        ({"objective": "growth"}, "objective"),
    ],
)
def test_bad_designs_are_named(change, message):
    with pytest.raises(lk.LefkoError, match=message):
        tagging.sample_size(**{"objective": "shedding"} | EXAMPLE | change)


def test_figures_draw_the_planned_cv():
    from matplotlib.figure import Figure

    left, right = Figure().subplots(1, 2)
    assert tagging.plot_cv_by_release(ax=left) is left
    assert [line.get_label() for line in left.lines] == ["1 year", "2 years", "4 years"]
    # Appendix A gives 800 fish for a CV of 0.25 in 2 years.
    assert np.interp(800, *left.lines[1].get_data()) == pytest.approx(0.25, abs=0.002)
    intervals, cvs = tagging.plot_cv_by_interval(ax=right).lines[0].get_data()
    assert np.isnan(cvs[intervals == 1]).all()
    assert cvs[intervals == 0.5] == pytest.approx(0.25 * np.sqrt(11250 / 5000), abs=0.001)
