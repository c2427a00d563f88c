"""Field tables to historically formatted vertical (hfv) frames."""

__all__: list[str] = []
