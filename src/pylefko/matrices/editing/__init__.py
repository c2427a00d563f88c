"""Importing, editing and comparing matrices."""

__all__: list[str] = []
