"""Lifetime laws, which serve every plugin."""
