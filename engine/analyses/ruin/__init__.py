"""Ruin probabilities in the classical and Sparre Andersen models. Private to the product."""
