"""The simulated orchid census, and lefko3's field data sets."""

__all__: list[str] = []
