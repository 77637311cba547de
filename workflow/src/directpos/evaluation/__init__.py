"""Errors, tables, bounds and plots."""
