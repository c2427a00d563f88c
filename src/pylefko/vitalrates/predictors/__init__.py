"""One interface to vital rates, wherever their models come from."""

__all__: list[str] = []
