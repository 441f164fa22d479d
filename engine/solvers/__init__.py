"""The ways of finding the distribution of a described loss, and the plan that chooses between them."""
