"""The automatic method, which computes the distribution of a year's total loss to the digits asked for.

It inverts the loss's Laplace transform by a Fourier series. A series follows a jump badly, so the atoms (single amounts
that have a probability of their own) are listed first, and only the rest is left to the series. One series is accurate
over a limited range of amounts, so the distribution is made of patches, each of which covers one range. A patch is made
when a figure needs it, and is replaced by a more accurate one until the figure has its digits.

totals        the entry point: the distribution of a sum of risks
inversion     the figures of a loss, each to the digits asked for
averaged      the same under a random factor on amounts, by averaging over the factor
mixed         the same under uncertain parameters, whose average is in the transform
sharpener     where each patch lies, and how much work goes into the next, more accurate one
local_series  the usual patch: listed atoms, years with one continuous claim, and a series for the rest
steps         a patch in which the loss has only atoms, all of which are known
polynomials   the whole distribution of a few smooth, bounded claims, such as those in a layer
unit_lattice  the atoms by an FFT, where the amounts share a unit (otherwise `engine.model.listing` finds them)
combs         the error from atoms that lie closer together than a series can resolve
clusters      how long a series must be to resolve claims of nearly one size
octaves       a quick table of the tail over many orders of magnitude, for smooth claims
"""

from engine.methods.auto.inversion import Inversion

__all__ = ["Inversion"]
