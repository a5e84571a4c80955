"""relia as an LTI 1.3 Advantage tool: registration, launches, deep linking, rosters and grades."""
