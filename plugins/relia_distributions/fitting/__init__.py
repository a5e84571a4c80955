"""Estimating a law from life data, and bounding the estimate."""
