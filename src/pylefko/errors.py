"""The errors that pylefko raises and the warnings that it gives."""

__all__ = [
    "ArgumentError",
    "ColumnError",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "DeadEndWarning",
    "EigenWarning",
    "EvictionWarning",
    "FileError",
    "ImmortalStageError",
    "LaplaceWarning",
    "LefkoError",
    "LefkoWarning",
    "LimitError",
    "MatrixError",
    "ModelError",
    "ModelWarning",
    "ProjectionWarning",
    "StageError",
    "SurvivalWarning",
    "UndefinedWarning",
]


class LefkoError(ValueError):
    """Base of every error caused by a caller's input. The message names the cause."""


class ArgumentError(LefkoError):
    """An argument has the wrong type, length or value, or contradicts another."""


class ColumnError(LefkoError):
    """A column is missing, or holds the wrong kind of value."""


class DataError(LefkoError):
    """Rows of a table cannot be used as they stand."""


class StageError(LefkoError):
    """A stage is unknown or ambiguous, or an observation fits no stage."""


class ModelError(LefkoError):
    """A model cannot be fitted, or cannot be used for the job asked of it."""


class MatrixError(LefkoError):
    """A matrix has impossible cells, or a shape that does not fit."""


class ImmortalStageError(MatrixError):
    """Individuals in some stage can never die, so lifetime quantities are undefined."""


class LimitError(LefkoError):
    """The work would pass a stated limit on time, memory or size."""


class FileError(LefkoError):
    """A file cannot be found, fetched, read or written, or can be read in more than one way."""


class LefkoWarning(UserWarning):
    """Base of every pylefko warning."""


class DataWarning(LefkoWarning):
    """Some rows were left out, or look suspect."""


class ModelWarning(LefkoWarning):
    """A term was dropped, a rate was set to a constant, or a model is used outside what it was fitted to."""


class ConvergenceWarning(LefkoWarning):
    """A fit or an iteration stopped short of its answer."""


class LaplaceWarning(LefkoWarning):
    """The Laplace approximation is poor for this fit, so its estimates are not credible."""


class DeadEndWarning(LefkoWarning):
    """A state is entered but never left."""


class SurvivalWarning(LefkoWarning):
    """Survival from some state is above 1."""


class EvictionWarning(LefkoWarning):
    """Much probability falls outside the size classes, and acts as mortality."""


class EigenWarning(LefkoWarning):
    """A matrix is periodic or reducible, or its dominant eigenvalue is repeated."""


class UndefinedWarning(LefkoWarning):
    """A quantity is undefined, and is given as NaN or infinity."""


class ProjectionWarning(LefkoWarning):
    """A projected population overflowed, died out or left the range of possible rates."""
