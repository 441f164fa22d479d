"""Totals under a Gaussian or t copula: by quadrature for one correlation, and otherwise from drawn years."""
