"""Cells of the tables that relia writes."""


def as_text(text: str) -> str:
    """For CSV, where a spreadsheet would run a cell that opens like a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text
