"""How a LefkoMat shows itself."""

import pylefko as lk


def test_the_repr_leaves_out_a_label_that_no_matrix_has():
    orchid = lk.datasets.orchid_example()
    size = lk.glmm.fit("size3added ~ 1", orchid.hfv.query("obsstatus3 == 1"), "truncated_poisson")
    mpm = lk.flefko2(
        stageframe=orchid.stageframe, supplement=orchid.supplement2, surv_model=0.9, size_model=size, repst_model=0.5
    )
    assert mpm.labels["patch"].isna().all()
    assert repr(mpm).splitlines()[1] == "pop: 1; year2: 1"
