"""The rows of `vrm_frame`, in lefko3's order, because scripts fill them in by position."""

from __future__ import annotations

from itertools import combinations, product

_TIMES = {"2": "t", "1": "t-1"}


def _both_times(stem: str, meaning: str) -> dict[str, str]:
    return {stem + digit: f"{meaning} in time {time}" for digit, time in _TIMES.items()}


MAIN_EFFECTS: dict[str, str] = {
    "intercept": "y-intercept",
    **_both_times("size", "sizea"),
    **_both_times("sizeb", "sizeb"),
    **_both_times("sizec", "sizec"),
    **_both_times("repst", "reproductive status"),
    "age": "age in time t",
    "density": "density in time t",
    **{
        name: meaning
        for stem, kind in (("indcov", "individual"), ("annucov", "annual"))
        for letter in "abc"
        for name, meaning in _both_times(stem + letter, f"{kind} covariate {letter}").items()
    },
}

_STATE = list(MAIN_EFFECTS)[1:11]
_INDIVIDUAL = [name for name in MAIN_EFFECTS if name.startswith("indcov")]
_ANNUAL = [name for name in MAIN_EFFECTS if name.startswith("annucov")]


def _pairs(text: str, by_letter: bool = False) -> list[tuple[str, ...]]:
    """Pairs written as "x:y". A * stands for a, b and c: within each pair, or with `by_letter` over the whole list."""
    words = text.split()
    if by_letter:
        words = [word.replace("*", letter) for letter in "abc" for word in words]
    words = [word.replace("*", letter) for word in words for letter in ("abc" if "*" in word else "-")]
    return [tuple(word.split(":")) for word in words]


INTERACTIONS: list[tuple[str, ...]] = [
    *_pairs(
        """repst1:repst2 size1:size2 size1:repst1 size2:repst2 size2:repst1 size1:repst2 age:size1 age:size2 age:repst1
        age:repst2 indcov*2:size2 indcov*2:repst2 indcov*1:size1 indcov*1:repst1 indcova2:indcovb2 indcova2:indcovc2
        indcovb2:indcovc2 indcova1:indcovb1 indcova1:indcovc1 indcovb1:indcovc1 indcova2:indcovb1 indcova1:indcovb2
        indcova2:indcovc1 indcova1:indcovc2 indcovb2:indcovc1 indcovb1:indcovc2 sizeb2:sizeb1 sizec2:sizec1
        size1:sizeb1 size1:sizec1 sizeb1:sizec1 size2:sizeb2 size2:sizec2 sizeb2:sizec2 size1:sizeb2 size1:sizec2
        sizeb1:sizec2 size2:sizeb1 size2:sizec1 sizeb2:sizec1 density:size2 density:sizeb2 density:sizec2 density:size1
        density:sizeb1 density:sizec1 density:repst2 density:repst1 sizeb2:repst2 sizec2:repst2 sizeb1:repst1
        sizeb2:repst1 sizeb1:repst2 sizec1:repst1 sizec2:repst1 sizec1:repst2 sizeb2:age sizec2:age density:age
        sizeb1:age sizec1:age"""
    ),
    *_pairs(
        """indcov*2:sizeb2 indcov*2:sizec2 indcov*2:density indcov*1:sizeb1 indcov*1:sizec1 indcov*1:sizeb2
        indcov*1:sizec2 indcov*2:sizeb1 indcov*2:sizec1 indcov*1:density""",
        by_letter=True,
    ),
    *_pairs("indcov*2:size1 indcov*1:size2 indcov*2:repst1 indcov*1:repst2"),
    *product(["age"], _INDIVIDUAL),
    *product(_ANNUAL, _STATE),
    *combinations(_ANNUAL, 2),
    *product(_INDIVIDUAL, _ANNUAL),
    *_pairs("indcov*2:indcov*1"),
]
