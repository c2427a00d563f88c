"""Function-based matrices."""

__all__: list[str] = []
