"""Reading censuses, saving results and exchanging objects with R."""

__all__: list[str] = []
