"""The exhaustive search for vital-rate models, and its data checks."""

__all__: list[str] = []
