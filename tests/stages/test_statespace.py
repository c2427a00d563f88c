"""Shorthands and state spaces."""

import numpy as np
import pytest

import pylefko as lk
from pylefko.stages._shorthand import stages_named
from pylefko.stages._statespace import StateSpace, make_ahstages
from tests.matrices.kernel import plant


@pytest.mark.parametrize(
    ("name", "stages"),
    [
        ("V2", "V2"),
        ("rep", "F1 F2 F3"),
        ("nrep", "D V1 V2 V3"),
        ("mat", "D V1 V2 V3 F1 F2 F3"),
        ("immat", "Sd Sdl"),
        ("prop", "Sd"),
        ("npr", "Sdl D V1 V2 V3 F1 F2 F3"),
        ("obs", "Sdl V1 V2 V3 F1 F2 F3"),
        ("nobs", "Sd D"),
        ("all", " ".join(plant.STAGES)),
        ("group5", "V3 F3"),
    ],
)
def test_shorthands(name, stages):
    frame = plant.stageframe(group=[0, 0, 0, 0, 0, 5, 0, 0, 5])
    with_placeholder = StateSpace.of_pairs(make_ahstages(frame), devries=True).ahstages
    for table in (frame, with_placeholder):
        assert table["stage"].iloc[stages_named(name, table, "stage2")].tolist() == stages.split()


@pytest.mark.parametrize(("name", "hint"), [("Sdll", "'Sdl'"), ("group1", "'group0'")])
def test_an_unknown_name_gets_the_nearest(name, hint):
    with pytest.raises(lk.StageError, match=f"stage2.*Did you mean {hint}"):
        stages_named(name, plant.stageframe(), "stage2")


def test_stages_are_ordered_by_life_history_and_keep_their_row_number():
    ahstages = make_ahstages(plant.stageframe().iloc[[6, 3, 1, 0]])
    assert ahstages[["stage", "stage_id"]].to_numpy().tolist() == [["Sd", 4], ["Sdl", 3], ["V1", 2], ["F1", 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stage": "V"}, "more than one stage V"),
        ({"repstatus": 2}, "repstatus must be 0 or 1"),
        ({"group": 0.5}, "whole"),
    ],
)
def test_a_broken_stageframe_is_named(change, message):
    with pytest.raises(lk.StageError, match=message):
        make_ahstages(plant.stageframe().assign(**change))


STAGES = make_ahstages(plant.stageframe())


@pytest.mark.parametrize(
    ("space", "source", "survivor", "newborn"),
    [
        (StateSpace.of_stages(STAGES), "F1", "V1", "V1"),
        (StateSpace.of_pairs(STAGES), "F1 after D", "V1 after F1", "V1 after F1"),
        (StateSpace.of_pairs(STAGES, True), "F1 after D", "V1 after F1", "V1 after AlmostBorn"),
        (StateSpace.of_ages_and_stages(STAGES, 0, 2, True), "F1 at age 1", "V1 at age 2", "V1 at age 0"),
        (StateSpace.of_ages_and_stages(STAGES, 1, 2, True), "F1 at age 2", "V1 at age 2", "V1 at age 1"),
        (StateSpace.of_ages_and_stages(STAGES, 1, 2, False), "F1 at age 2", None, "V1 at age 1"),
        (StateSpace.of_ages(1, 5, (1, 5), True), "Age3", "Age4", None),
    ],
)
def test_where_transitions_lead(space, source, survivor, newborn):
    names = [*space.names(), None]
    cell = names.index(source), plant.V1
    assert (names[space.survivor_rows()[cell]], names[space.newborn_rows()[cell]]) == (survivor, newborn)


@pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")
def test_a_reduced_matrix_gives_back_its_states():
    mpm = plant.build(lk.flefko3, format="deVries", reduce=True)
    space = StateSpace.of_matrices(mpm)
    np.testing.assert_array_equal(space.index(space.now, space.before), np.arange(len(mpm.hstages)))
    assert space.index(plant.V1, 9) == -1
    assert space.fields()["hstages"].equals(mpm.hstages)
