"""Projection matrices."""
