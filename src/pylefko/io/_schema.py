"""The classes that a saved file may hold, and the migrations that keep old files readable.

A tag is written in users' files, so it never changes, whatever its class is called or wherever it moves. To add, drop
or rename a field of one of these classes, or to change what a field means, append a migration.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._compat import Rules
from .._display import Summary
from ..analysis.bootstrap._result import BootstrapIntervals
from ..analysis.eigen._growth import ReplicateLambdas
from ..analysis.eigen._inspect import LooseEnds
from ..analysis.eigen._replicates import Replicates
from ..analysis.eigen._results import LefkoElas, LefkoSens
from ..analysis.eigen._structure import StageTables
from ..analysis.lifecycle._components import VarianceComponents
from ..analysis.lifecycle._results import FirstReproduction, Moments
from ..analysis.lifecycle._rewards import Rewards
from ..analysis.lifecycle._small_noise import SmallNoiseGrowth
from ..analysis.projection._result import LefkoProj, LefkoProjList
from ..analysis.stochastic._ltre_result import LefkoLTRE
from ..census._bootstrap import HfvList
from ..glmm._result import GlmmFit
from ..matrices._assembly_plan import Edits, Plan
from ..matrices._assembly_rows import Change, Row
from ..matrices._lefkomat import LefkoMat, LefkoMatList, Sums
from ..matrices.editing._conditional import LefkoCondMat
from ..matrices.editing._difference import LefkoDiff
from ..matrices.editing._mean import MeanMatrix
from ..matrices.editing._restructure import IndexedLefkoMat
from ..matrices.kernel._recipe import Recipe
from ..matrices.kernel._settings import Settings
from ..matrices.kernel._sources import Block, Sources
from ..stages._statespace import StateSpace
from ..tagging._fit import TaggingFit
from ..vitalrates.predictors._factors import Contrast, Expression, Spline
from ..vitalrates.predictors._intercepts import NestedPredictor
from ..vitalrates.predictors._interface import AveragedRate, ConstantRate
from ..vitalrates.predictors._linear import Factor, LinearRate, Predictor
from ..vitalrates.predictors._statsmodels import ProbitInflatedRate
from ..vitalrates.predictors._vrm import VrmInput
from ..vitalrates.search._globalmodel import GlobalModel
from ..vitalrates.search._lefkomod import LefkoMod, LefkoModList
from ..vitalrates.search._selection import RateSearch
from ..vitalrates.search._terms import Variable

Fields = dict[str, Any]

# MIGRATIONS[0] takes the tag and fields of an object of format 1 to those of format 2, and so on. It is called for
# every object of a class below, innermost first, and returns those that it does not concern unchanged.
MIGRATIONS: list[Callable[[str, Fields], tuple[str, Fields]]] = []

# Dataclasses are stored as their fields, and subclasses of list as the one field "items".
CLASSES: dict[str, type] = {
    "BootstrapIntervals": BootstrapIntervals,
    "FirstReproduction": FirstReproduction,
    "GlmmFit": GlmmFit,
    "HfvList": HfvList,
    "IndexedLefkoMat": IndexedLefkoMat,
    "LefkoCondMat": LefkoCondMat,
    "LefkoDiff": LefkoDiff,
    "LefkoElas": LefkoElas,
    "LefkoLTRE": LefkoLTRE,
    "LefkoMat": LefkoMat,
    "LefkoMat.Sums": Sums,
    "LefkoMatList": LefkoMatList,
    "LefkoMod": LefkoMod,
    "LefkoMod.GlobalModel": GlobalModel,
    "LefkoMod.RateSearch": RateSearch,
    "LefkoMod.Variable": Variable,
    "LefkoModList": LefkoModList,
    "LefkoProj": LefkoProj,
    "LefkoProjList": LefkoProjList,
    "LefkoSens": LefkoSens,
    "LooseEnds": LooseEnds,
    "MeanMatrix": MeanMatrix,
    "Moments": Moments,
    "Recipe": Recipe,
    "Recipe.AveragedRate": AveragedRate,
    "Recipe.Block": Block,
    "Recipe.Change": Change,
    "Recipe.ConstantRate": ConstantRate,
    "Recipe.Contrast": Contrast,
    "Recipe.Edits": Edits,
    "Recipe.Expression": Expression,
    "Recipe.Factor": Factor,
    "Recipe.LinearRate": LinearRate,
    "Recipe.NestedPredictor": NestedPredictor,
    "Recipe.Plan": Plan,
    "Recipe.Predictor": Predictor,
    "Recipe.ProbitInflatedRate": ProbitInflatedRate,
    "Recipe.Row": Row,
    "Recipe.Rules": Rules,
    "Recipe.Settings": Settings,
    "Recipe.Sources": Sources,
    "Recipe.Spline": Spline,
    "Recipe.StateSpace": StateSpace,
    "ReplicateLambdas": ReplicateLambdas,
    "Replicates": Replicates,
    "Rewards": Rewards,
    "SmallNoiseGrowth": SmallNoiseGrowth,
    "StageTables": StageTables,
    "Summary": Summary,
    "TaggingFit": TaggingFit,
    "VarianceComponents": VarianceComponents,
    "VrmInput": VrmInput,
}


def current_format() -> int:
    """The number of the format that `save` writes."""
    return 1 + len(MIGRATIONS)


def migrated(tag: str, fields: Fields, stored_format: int) -> tuple[str, Fields]:
    """The tag and fields that an object from a file of `stored_format` has today."""
    for migration in MIGRATIONS[stored_format - 1 :]:
        tag, fields = migration(tag, fields)
    return tag, fields
