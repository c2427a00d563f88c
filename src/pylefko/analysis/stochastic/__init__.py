"""Stochastic growth and life table response experiments."""

__all__: list[str] = []
