"""The posterior of one distribution's parameters, as a law from which a year's parameters can be drawn.

A Poisson mean with a gamma prior, or with none, has a gamma posterior. Any other posterior is reached by a transport of
normal scores. A prior that has several atoms or pieces makes it a mixture of cases: one for each, weighted by the
chance that it gives the data.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analyses.fitting.posterior.counts import PoissonLikelihood
from engine.analyses.fitting.posterior.density import PosteriorDensity
from engine.analyses.fitting.posterior.likelihood import ANY_POSITIVE, Likelihood
from engine.analyses.fitting.posterior.transport import REACH, Transport, tensor_grid
from engine.core.lazy import cached_property
from engine.core.parameters import LARGEST
from engine.errors import ModelError, Place
from engine.model.severity import Severity
from engine.model.severity.piece import Piece
from engine.model.uncertain.expert import ShiftedGamma
from engine.model.uncertain.laws import GammaParameters, ParameterLaw, WeightedValues
from engine.model.uncertain.priors import MAX_ALTERNATIVES, MOST_IMPOSSIBLE, FamilyPrior, Prior
from engine.model.uncertain.reading import key_of
from engine.numerics import Array, limits_allowed

# By the number of parameters: the step of the grid of scores on which a transport is checked, and its mass is found.
_CHECK_STEPS = {1: 0.125, 2: 0.5, 3: 0.875}
# The most by which the mean of its weights may differ from 1. More shows that it has missed a part of the posterior.
_MOST_MISSED = 0.005
# A case with less than this probability is dropped.
_LEAST_CASE = 1e-15
# A piecewise-linear prior is cut into cases at no more than this many jumps, so that two such priors stay within the
# limit on alternatives. Any smaller jumps are left to the transport's weights.
_MOST_CUTS = 9
_LEAST_JUMP = 1e-9  # in the logarithm of a density. Anything less is rounding.


@dataclass(frozen=True, eq=False)
class GammaPosterior(ParameterLaw):
    """The gamma `law` of the one parameter at these `places`."""

    places: tuple[Place, ...]
    law: ShiftedGamma
    supports: tuple[tuple[float, float], ...] = (ANY_POSITIVE,)

    @property
    def gamma(self) -> GammaParameters:
        return GammaParameters(self.law.shape, self.law.scale)

    def at(self, scores: Array) -> WeightedValues:
        return WeightedValues(self.law.quantile_at(scores), np.ones(scores.shape[1]))

    def log_density(self, values: Array) -> Array:
        return self.law.log_density(values[0])


class SmoothPosterior(ParameterLaw):
    """The law with a `density` that has one smooth piece. `log_mass` is the logarithm of that density's integral.

    It takes no heed of a study's limits on a parameter. `outside` is each parameter's chance of passing them.
    """

    def __init__(self, density: PosteriorDensity) -> None:
        self.density = density
        self.places = tuple((*density.likelihood.place, name) for name in density.names)
        self.supports = tuple(density.support(name) for name in density.names)
        self._transport = Transport(density, density.dimensions)
        self.log_mass = self._transport.log_mass

        step = _CHECK_STEPS[density.dimensions]
        scores = tensor_grid(np.arange(-REACH, REACH + step / 2, step), density.dimensions)
        scores = scores[:, (scores**2).sum(axis=0) <= REACH**2]
        values, weights = self.at(scores)
        masses = weights * np.prod(step * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi), axis=0)
        self.is_sound = bool(abs(masses.sum() - 1) <= _MOST_MISSED)
        self.outside = (values != _allowed(density, values)) @ masses
        if self.is_sound:
            self.log_mass += math.log(masses.sum())

    def log_density(self, values: Array) -> Array:
        return self.density.log_at_values(dict(zip(self.density.names, values, strict=True))) - self.log_mass

    @limits_allowed
    def at(self, scores: Array) -> WeightedValues:
        coordinates, log_given = self._transport.at(scores)
        values, log_slopes = self.density.values(coordinates)
        log_weights = self.density.log_at_values(values) + log_slopes - self.log_mass - log_given
        weights = np.nan_to_num(np.exp(log_weights), posinf=0.0)
        return WeightedValues(np.nan_to_num(list(values.values())), weights)


def _allowed(density: PosteriorDensity, values: Array) -> Array:
    """Return the nearest values that a study allows for the parameters of a density."""
    ranges = [density.likelihood.unknowns[name].parameter.range for name in density.names]
    lows = [1 / LARGEST if each.low == 0 else max(each.low, -LARGEST) for each in ranges]
    highs = [min(each.high, LARGEST) for each in ranges]
    return np.clip(values, np.array(lows)[:, None], np.array(highs)[:, None])


class PosteriorCase(NamedTuple):
    """One case of a mixed posterior: its `probability`, its `fixed` values by name, and the `law` of any others."""

    probability: float
    fixed: Mapping[str, float]
    law: ParameterLaw | None


class MixedPosterior(ParameterLaw):
    """The law of the parameters at some `places` that is a mixture of some `parts`."""

    def __init__(self, places: tuple[Place, ...], parts: Sequence[PosteriorCase]) -> None:
        self.places = places
        self.parts = parts
        self._names = _names_of(self)
        reached: dict[str, list[float]] = {name: [] for name in self._names}
        for _, fixed, law in parts:
            for name, value in fixed.items():
                reached[name].append(value)
            for name, support in zip(_names_of(law), law.supports, strict=True) if law else ():
                reached[name] += support
        self.supports = tuple((min(values), max(values)) for values in reached.values())

    @property
    def alternatives(self) -> WeightedValues | None:
        if any(part.law for part in self.parts):
            return None
        values = np.array([[part.fixed[name] for part in self.parts] for name in self._names])
        return WeightedValues(values, np.array([part.probability for part in self.parts]))

    @cached_property
    def cases(self) -> list[tuple[float, tuple[ParameterLaw, ...]]]:
        if self.alternatives:
            return [(1.0, (self,))]
        parent = self.places[0][:-1]
        cases = []
        for probability, fixed, law in self.parts:
            at_atoms = MixedPosterior(tuple((*parent, name) for name in fixed), [PosteriorCase(1.0, fixed, None)])
            cases.append((probability, (*([law] if law else []), *([at_atoms] if fixed else []))))
        return cases

    def at(self, scores: Array) -> WeightedValues:
        """The first score picks the case, and its level within that case's stretch then serves as a score again."""
        edges = np.cumsum([0.0, *(part.probability for part in self.parts)])
        levels = special.ndtr(scores[0])
        chosen = np.searchsorted(edges[1:-1], levels)
        values, weights = np.empty(scores.shape), np.ones(levels.size)
        for index in np.unique(chosen).tolist():
            part, here = self.parts[index], chosen == index
            drawn: dict[str, Array | float] = dict(part.fixed)
            if part.law:
                within = np.clip((levels[here] - edges[index]) / part.probability, *special.ndtr([-REACH, REACH]))
                own = np.vstack([special.ndtri(within), scores[1:, here]])[len(part.fixed) :]
                rows, weights[here] = part.law.at(own)
                drawn.update(zip(_names_of(part.law), rows, strict=True))
            for row, name in zip(values, self._names, strict=True):
                row[here] = drawn[name]
        return WeightedValues(values, weights)

    def log_density(self, values: Array) -> Array:
        """Where a parameter is at one of its atoms, this is the density of the others times the atom's probability."""
        by_name = dict(zip(self._names, values, strict=True))
        total = np.full(values.shape[1:], -math.inf)
        for probability, fixed, law in self.parts:
            logs = law.log_density(np.array([by_name[name] for name in _names_of(law)])) if law else 0.0
            applies = np.all([by_name[name] == value for name, value in fixed.items()], axis=0)
            total = np.logaddexp(total, np.where(applies, logs + math.log(probability), -math.inf))
        return total


def smooth_cases(law: ParameterLaw) -> Sequence[PosteriorCase]:
    """Return the cases of any posterior. A smooth one is its own only case."""
    return law.parts if isinstance(law, MixedPosterior) else [PosteriorCase(1.0, {}, law)]


def _names_of(law: ParameterLaw) -> tuple[str, ...]:
    return tuple(str(place[-1]) for place in law.places)


def posterior_law(likelihood: Likelihood, priors: Mapping[str, Prior], may_be_rough: bool = False) -> ParameterLaw:
    """Return the posterior of a likelihood's parameters under some priors by name, or raise a ModelError.

    If it `may_be_rough`, as for the ends of an interval, it is not refused for being wide or irregular.
    """
    flat = [name for name in likelihood.unknowns if name not in priors]
    for flaw in likelihood.flaws(flat):
        raise ModelError(
            f"needs a prior, since {flaw.reason}. Enter a prior distribution for the parameter "
            + " or ".join(f'"{name}"' for name in flaw.names),
            *key_of((*likelihood.place, flaw.names[0])),
        )
    if isinstance(likelihood, PoissonLikelihood):
        prior = priors["mean"].gamma if priors else GammaParameters(0.0, math.inf)
        if prior:
            law = ShiftedGamma(prior.shape + likelihood.size, 1 / (1 / prior.scale + likelihood.exposure), 0.0)
            return GammaPosterior(((*likelihood.place, "mean"),), law)
    cases = _weighed_cases(likelihood, priors)
    if not may_be_rough:
        _check(likelihood, cases)
    only = cases[0]
    if len(cases) == 1 and only.law and not only.fixed:
        return only.law
    return MixedPosterior(tuple((*likelihood.place, name) for name in likelihood.unknowns), cases)


def densities_of(likelihood: Likelihood, priors: Mapping[str, Prior]) -> Iterator[tuple[float, PosteriorDensity]]:
    """Yield the log prior probability and the density of each combination of the priors' atoms and pieces."""
    choices = [_atoms_and_pieces(prior) for prior in priors.values()]
    if (count := math.prod(map(len, choices))) > MAX_ALTERNATIVES:
        cause = f"has priors that make {count:,} combinations of alternatives; the limit is {MAX_ALTERNATIVES}"
        raise ModelError(cause, *key_of(likelihood.place))
    for combination in itertools.product(*choices):
        chosen = {name: part for name, (_, part) in zip(priors, combination, strict=True)}
        fixed = {name: np.array(part) for name, part in chosen.items() if not isinstance(part, Prior)}
        smooth = {name: part for name, part in chosen.items() if isinstance(part, Prior)}
        names = tuple(name for name in likelihood.unknowns if name not in fixed)
        yield sum(math.log(chance) for chance, _ in combination), PosteriorDensity(likelihood, names, smooth, fixed)


def _atoms_and_pieces(prior: Prior) -> list[tuple[float, float | Prior]]:
    """Return the probability of each of a prior's atoms with its value, and of each smooth piece with its law."""
    if not isinstance(prior, FamilyPrior):
        return [(1.0, prior)]
    parts: list[tuple[float, float | Prior]] = [
        *zip(prior.law.masses.tolist(), prior.law.amounts.tolist(), strict=True)
    ]
    for piece in itertools.chain.from_iterable(map(_cut_at_jumps, prior.law.pieces)):
        alone = Severity.mixture([(1 / piece.mass, Severity([piece]))])
        parts.append((piece.mass, FamilyPrior(prior.place, alone, alone)))
    return parts


@limits_allowed
def _cut_at_jumps(piece: Piece) -> list[Piece]:
    """Return the parts of a piece between the largest jumps of its density, without any gaps."""
    corners = piece.corners
    if corners.size <= 2:
        return [piece]
    jumps = np.nan_to_num(np.abs(np.diff(piece.log_pdf((corners[1:] + corners[:-1]) / 2))))
    largest = np.argsort(-jumps, kind="stable")[:_MOST_CUTS]
    cuts = np.sort(corners[1:-1][largest[jumps[largest] > _LEAST_JUMP]])
    edges = [piece.start, *cuts.tolist(), piece.end]
    return [part for low, high in itertools.pairwise(edges) if (part := piece.cut(low, high))]


def _weighed_cases(likelihood: Likelihood, priors: Mapping[str, Prior]) -> list[PosteriorCase]:
    """Return the cases that the data leave possible, with their posterior probabilities."""
    found = []
    for log_prior, density in densities_of(likelihood, priors):
        if density.is_possible:
            law = SmoothPosterior(density) if density.names else None
            log_mass = law.log_mass if law else float(density.log_at_values({}))
            found.append((log_prior + log_mass, {name: float(value) for name, value in density.fixed.items()}, law))
    logs = np.array([log for log, _, _ in found])
    if not np.isfinite(logs).any():
        place = (*likelihood.place, next(iter(priors))) if priors else likelihood.place
        raise ModelError("has a prior under which the observed claims are impossible. Widen the prior", *key_of(place))
    return [
        PosteriorCase(probability, fixed, law)
        for probability, (_, fixed, law) in zip(special.softmax(logs).tolist(), found, strict=True)
        if probability > _LEAST_CASE
    ]


def _check(likelihood: Likelihood, cases: Sequence[PosteriorCase]) -> None:
    """Raise a ModelError if a posterior goes too far beyond the values that are allowed, or could not be followed."""
    outside = dict.fromkeys(likelihood.unknowns, 0.0)
    for probability, _, law in cases:
        if isinstance(law, SmoothPosterior):
            for name, chance in zip(law.density.names, law.outside.tolist(), strict=True):
                outside[name] += probability * chance
    worst = max(outside, key=outside.__getitem__)
    place = key_of((*likelihood.place, worst))
    if any(isinstance(law, SmoothPosterior) and not law.is_sound for _, _, law in cases):
        cause = (
            "has a posterior that is too wide or too irregular to compute. Enter a prior for this parameter, or "
            "narrow the prior that it has"
        )
        raise ModelError(cause, *place)
    if outside[worst] > MOST_IMPOSSIBLE:
        raise ModelError(
            f"is so poorly determined by the claims that {outside[worst]:.1%} of its posterior lies outside its valid "
            f"range, where at most {MOST_IMPOSSIBLE:.0%} is allowed. Give it a prior, or a narrower one",
            *place,
        )
