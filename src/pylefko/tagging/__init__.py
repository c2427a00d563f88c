"""Planning and analysis of double-tagging experiments."""

__all__: list[str] = []
