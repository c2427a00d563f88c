"""The 14 vital rates and their models."""
