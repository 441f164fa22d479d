"""Forms generated from the engine's parameter declarations."""
