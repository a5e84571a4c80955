"""Calculations as a student does them on paper: step by step, from tables, and sometimes wrongly."""
