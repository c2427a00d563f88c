"""Stageframes, supplements and state spaces."""

__all__: list[str] = []
