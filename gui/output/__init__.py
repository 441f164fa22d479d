"""Exports and the printed report."""
