"""The solver for a total under a copula in which every pair of risks has the same correlation."""
