"""The automatic method. What can be listed is listed, and the rest of the transform is inverted by a series.

inversion     figures to the digits asked for
sharpener     where each patch lies, and how much work goes into the next, sharper one
steps         a patch that is all atoms, all of them known
unit_lattice  those atoms by an FFT, where the amounts share a unit (otherwise `engine.model.listing` finds them)
local_series  any other patch: listed atoms, one-claim terms and a series
ringing       what atoms finer than the series can add to its error
clusters      how long a series must be to hear claims of nearly one size

A patch is the distribution over one range of amounts.
"""

from engine.methods.auto.inversion import Inversion

__all__ = ["Inversion"]
