"""Which terms and candidates each option gives. The expected sets are those of lefko3 6.7.3."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pylefko as lk
from pylefko.vitalrates.search._terms import Variable, count_subsets, subsets, term_name
from tests.vitalrates.search.simulated import HFV, STAGEFRAME, search, times

LIGHT = {"indcova": times("light"), "test_indcova": True}
AGE = {"age": "obsage", "test_age": True}
RAIN = {"annucova": [3, 1, 4, 1, 5], "test_annucova": True}
SIZEB = {"sizeb": times("sizeb"), "sizebdist": "poisson"}


def global_terms(rate="size_model", **options):
    model = search(**{"vitalrates": ["size"], "year": None, "global_only": True} | options)[rate]
    return {":".join(sorted(term.split(":"))) for term in model.terms}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"suite": "cons"}, ""),
        ({"suite": "cons", "year": "year2", "patch": "patchid"}, "C(year2) C(patchid)"),
        ({"suite": "size", "historical": True}, "sizea2 sizea1"),
        ({"suite": "rep", "historical": True, "interactions": True}, "repstatus2 repstatus1 repstatus1:repstatus2"),
        ({"suite": "full", **SIZEB}, "sizea2 sizeb2 repstatus2 repstatus2:sizea2 repstatus2:sizeb2"),
        ({"suite": "age", "age": "obsage"}, "obsage"),
        ({"interactions": True, **AGE}, "obsage sizea2 obsage:sizea2"),
        ({"indcova": times("soil"), "test_indcova": True}, "sizea2 C(soil2)"),
        ({"suite": "cons", "historical": True, "test_group": True, "stageframe": STAGEFRAME}, "C(group2) C(group1)"),
        (
            {"historical": True, "interactions": True, **SIZEB},
            "sizea2 sizea1 sizeb2 sizeb1 sizea1:sizea2 sizeb1:sizeb2 sizea2:sizeb1 sizea1:sizeb2",
        ),
        (
            {"suite": "main", "interactions": True, "density": "density", "test_density": True, **LIGHT},
            "sizea2 repstatus2 density light2 repstatus2:sizea2 density:sizea2 density:repstatus2 light2:sizea2 "
            "light2:repstatus2 density:light2",
        ),
        (
            {"historical": True, "interactions": True, "year": "year2", **RAIN},
            "sizea2 sizea1 C(year2) annucova2 annucova1 sizea1:sizea2 annucova2:sizea2 annucova2:sizea1 "
            "annucova1:sizea1",
        ),
    ],
)
def test_adult_terms(options, expected):
    assert global_terms(**options) == set(expected.split())


def test_juveniles_have_no_age_status_or_past_size():
    options = {"suite": "full", "historical": True, "juvestimate": "Sdl", **AGE, **LIGHT, **SIZEB}
    assert global_terms("juv_size_model", **options) == {"light2", "light1"}
    sized = global_terms("juv_size_model", **options, juvsize=True)
    assert sized == {"light2", "light1", "sizea2", "sizeb2", "sizea2:sizeb2"}


def test_an_interaction_never_lacks_its_main_effects():
    assert global_terms(interactions=True, **LIGHT) == {"sizea2", "light2", "light2:sizea2"}


def test_options_per_rate():
    only_fecundity = [False] * 6 + [True] + [False] * 7
    models = search(suite=["rep", "cons"] + ["size"] * 12, age="obsage", test_age=only_fecundity, global_only=True)
    assert models.survival_model.terms == ("repstatus2", "C(year2)")
    assert models.observation_model.terms == ("C(year2)",)
    assert models.fecundity_model.terms == ("obsage", "sizea2", "C(year2)")


def test_random_factors():
    options = {"indcova": times("soil"), "test_indcova": True, "random_indcova": True, "patch": "patchid"}
    models = search(approach="mixed", vitalrates="surv", historical=True, global_only=True, **options)
    assert set(models.survival_model.random_sd) == {"individ", "year2", "patchid", "soil2", "soil1"}
    names = models.paramnames.set_index("mainparams")["modelparams"]
    assert list(names[["indcova2", "indcova1", "patch", "size1", "age"]]) == [
        *("soil2", "soil1", "patchid", "sizea1", "none")
    ]


def test_zero_inflation_is_searched_apart_only_in_mixed_models():
    options = {"vitalrates": "fec", "fec": ["seeds3", "seeds2"], "fecdist": "poisson", "fec_zero": True, "year": None}
    tied = search(**options).fecundity_table
    assert list(tied["terms"]) == list(tied["zi_terms"]) == [("sizea2",), ()]
    models = search(HFV[:160], **options, approach="mixed")
    assert len(models.fecundity_table) == 4
    assert (models.fecundity_model.terms, models.fecundity_model.zi_terms) == (("sizea2",), ())


def test_full_historical_suite_has_lefko3s_candidate_counts():
    rates = lk.hfv_qc(HFV, suite="full", vitalrates=["surv", "repst", "fec"], approach="glm").rates
    assert list(rates["candidates"]) == [226, 226, 36]


@given(st.integers(0, 4), st.sets(st.integers(0, 5)))
def test_subsets_are_those_that_respect_marginality(count, chosen):
    variables = [Variable("size", "size", f"x{k}") for k in range(count)]
    pairs = [pair for number, pair in enumerate(combinations(variables, 2)) if number in chosen]
    terms = [*((variable,) for variable in variables), *pairs]
    everything = (part for size in range(len(terms) + 1) for part in combinations(terms, size))
    allowed = [part for part in everything if all((variable,) in part for term in part for variable in term)]
    assert sorted(subsets(terms)) == sorted(tuple(map(term_name, part)) for part in allowed)
    assert count_subsets(terms) == len(allowed)


def test_the_limit_is_exact_and_can_be_raised():
    assert len(search(vitalrates="surv", suite="main", max_candidates=8).survival_table) == 8
    with pytest.raises(lk.LimitError, match=r"8 candidate models.*max_candidates is 7.*repstatus2.* leaves 4"):
        search(vitalrates="surv", suite="main", max_candidates=7)


def test_a_vast_search_is_refused_without_being_listed():
    options = {"suite": "full", "historical": True, "interactions": True, **AGE, **LIGHT, **SIZEB}
    with pytest.raises(lk.LimitError, match=r"has \d+(,\d{3}){3,} candidate.*Without interactions.*Dropping the terms"):
        search(**options)
