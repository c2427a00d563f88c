import numpy as np
import pytest
from matplotlib.patches import Circle, Polygon

import pylefko as lk
from pylefko.plots._life_cycle import _flows


def graph(ax):
    """The names of the nodes, and the rate written on each arrow, by kind, origin and destination."""
    nodes = [patch for patch in ax.patches if isinstance(patch, Circle)]
    names = [text.get_text() for text in ax.texts[: len(nodes)]]
    rates = {text.get_gid(): float(text.get_text().replace(",", "")) for text in ax.texts if text.get_gid()}

    def nearest(point):
        return names[np.argmin([np.hypot(*(point - np.array(node.center))) for node in nodes])]

    shafts = [patch for patch in ax.patches if patch.get_gid()]
    heads = [patch for patch in ax.patches if isinstance(patch, Polygon)]
    return names, {
        (shaft.get_gid().split()[0], nearest(shaft.get_path().vertices[0]), nearest(head.get_xy()[0])): rates.get(
            shaft.get_gid()
        )
        for shaft, head in zip(shafts, heads, strict=True)
    }


def test_arrows_run_from_column_to_row(plant):
    names, arrows = graph(lk.plots.life_cycle(plant, 1))
    assert names == ["seed", "small", "large"]
    assert arrows == {
        ("survival", "seed", "seed"): 0.1,
        ("survival", "seed", "small"): 0.3,
        ("survival", "small", "small"): 0.4,
        ("survival", "small", "large"): 0.3,
        ("survival", "large", "small"): 0.1,
        ("survival", "large", "large"): 0.7,
        ("fecundity", "large", "seed"): 2,
    }
    assert graph(lk.plots.life_cycle(plant))[1]["survival", "small", "large"] == 0.25


def test_weak_arrows_go_but_the_cycle_stays_closed(plant):
    ax = lk.plots.life_cycle(plant.A[0], min_rate=0.5, rates=False)
    assert graph(ax)[1] == {("other", *pair): None for pair in ["12", "23", "31", "33"]}
    assert ax.texts[-1].get_text() == "3 rates below 0.5 not shown."


@pytest.mark.parametrize("name", ["mpm2", "mpm3", "devries"])
def test_merged_nodes_keep_the_growth_rate(orchid, name):
    names, arrows = graph(lk.plots.life_cycle(orchid[name]))
    assert names == ["SD", "P1", "P2", "P3", "SL", "D", "V1–V24", "F1–F24"]
    assert arrows["survival", "P3", "SL"] == 0.05
    merged = sum(_flows(orchid[name], None, "auto")[1].values())
    assert max(abs(np.linalg.eigvals(merged))) == pytest.approx(lk.lambda3(orchid[name])["lambda"].iloc[0], rel=1e-9)


def test_own_groups_are_weighted_by_the_stable_structure(plant):
    values, vectors = np.linalg.eig(plant.A[0])
    stable = abs(vectors[:, values.real.argmax()])
    names, arrows = graph(lk.plots.life_cycle(plant, 1, groups={"plant": ["small", "rep"]}))
    assert names == ["seed", "plant"]
    assert arrows["fecundity", "plant", "seed"] == round(2 * stable[2] / stable[1:].sum(), 2)


@pytest.mark.parametrize(
    ("groups", "message"),
    [({"a": "all", "b": "seed"}, "more than one group"), ({"seed": "small"}, "Rename"), ({"a": "big"}, "neither")],
)
def test_bad_groups(plant, groups, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.plots.life_cycle(plant, groups=groups)
