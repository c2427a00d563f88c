"""Life-history statistics and their derivatives."""

__all__: list[str] = []
