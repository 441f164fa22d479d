"""Solvers for a total of losses that are independent, or that share only factors."""
