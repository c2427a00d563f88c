"""Generalised linear models, with or without crossed random intercepts."""

__all__: list[str] = []
