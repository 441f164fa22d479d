"""Solvers that draw years at random. They serve every loss."""
