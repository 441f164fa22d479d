"""The automatic method: transform inversion for the smooth part, an exact lattice for the atoms."""

from engine.methods.auto.inversion import Inversion

__all__ = ["Inversion"]
