"""Growth rate, stable structure, reproductive value, sensitivity and elasticity."""

__all__: list[str] = []
