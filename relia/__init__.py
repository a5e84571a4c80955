"""Reliability calculations. `calculate` runs any operation of any installed plugin."""

from relia.errors import InputError, ReliaError
from relia.registry import calculate

__all__ = ["InputError", "ReliaError", "calculate"]
