"""Lessons, and the published tables and figures that they recompute. Private to the product."""
