"""Raw matrices, from counted transitions."""

__all__: list[str] = []
