"""The exercise kinds that ship with relia."""
