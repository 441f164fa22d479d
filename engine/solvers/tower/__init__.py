"""Solvers for the net or the ceded loss of one risk whose layers have annual terms."""
