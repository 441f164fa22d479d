"""The two inputs of a risk as the sweep's oracles use them: the number of claims in a year, and the size of one.

Each is read from the study's own dictionary (its "frequency" or "severity" table) into SciPy's distributions, so that
nothing is taken from the engine.
"""

import math
from fractions import Fraction

import numpy as np

from tests.oracles import claim_law, count_law
from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import Exact, common_unit, typed

NEGLIGIBLE = 1e-24  # a probability that changes no figure, even a fourth moment
COUNT_REACH = 60  # counts are listed this many sds, and as many times variance / mean, past the mean
SAMPLE_STEPS = 2**20  # simulated continuous claims are rounded to the median over this, or finer, to make them exact


def _poisson_probabilities(mean, size):
    """Return P(N = n) for n < size, by ratios from the mode. SciPy's loses digits in proportion to the mean."""
    mode = int(mean)
    ratios = mean / np.arange(1, size)
    p = np.concatenate([np.cumprod(1 / ratios[:mode][::-1])[::-1], [1], np.cumprod(ratios[mode:])])
    return p / p.sum()


class Count:
    """The distribution of the number N of claims: Poisson, negative binomial, binomial or fixed.

    `probabilities[n]` is P(N = n), up to the `largest` count that is not negligible. If the table gives its own chance
    p0 of no claim, the other probabilities are multiplied by `weight`, so that the generating function P(z) becomes
    p0 + (1 − p0) (P(z) − P(0)) / (1 − P(0)).
    """

    def __init__(self, table):
        self.table = table
        plain = count_law(table)
        size = int(plain.mean() + COUNT_REACH * plain.std() + COUNT_REACH * plain.var() / plain.mean() + 2)
        p = _poisson_probabilities(table["mean"], size) if table["family"] == "poisson" else plain.pmf(np.arange(size))
        self.weight = (1 - table["p0"]) / p[1:].sum() if "p0" in table else 1.0
        p = np.concatenate([[table.get("p0", p[0])], self.weight * p[1:]])
        self.probabilities = p[: np.flatnonzero(p > NEGLIGIBLE)[-1] + 1]
        self.cumulants = cumulants.of_atoms(np.arange(self.probabilities.size, dtype=float), self.probabilities)
        self.mean = self.cumulants[0]
        self.largest = self.probabilities.size - 1

    def pgf(self, z):
        """Return the probability generating function, E[z^N]."""
        table = self.table
        if table["family"] == "poisson":
            plain = np.exp(table["mean"] * (z - 1))
        elif table["family"] == "negative_binomial":
            plain = (1 + (1 - z) * (1 - table["p"]) / table["p"]) ** -table["r"]
        else:
            plain = (1 + table.get("p", 1) * (z - 1)) ** table["n"]
        return 1 + self.weight * (plain - 1)


class Claim:
    """The distribution of one claim X: some atoms, a density, or a mixture of the two.

    `atoms` lists the discrete amounts as fractions, `amounts` is the same as an exact vector, and `probabilities` are
    theirs. `density` is a SciPy distribution of weight `density_weight`, which is 0 if there is none. `corners` are the
    amounts where the density jumps. Moments of order `tail_index` and up are infinite.
    """

    def __init__(self, table):
        parts = zip(table["weights"], table["components"], strict=True) if "weights" in table else [(1, table)]
        masses = {}
        self.density_weight = 0
        self.corners = []
        for weight, part in parts:
            if part["family"] == "discrete":
                size = len(part["amounts"])
                for amount, p in zip(part["amounts"], part.get("probabilities", [1 / size] * size), strict=True):
                    masses[amount] = masses.get(amount, 0) + weight * p
            else:
                self.density_weight = weight
                self.density = claim_law(part)
                self.corners = [typed(part[key]) for key in ("low", "high", "minimum") if key in part]
                self.tail_index = part["shape"] if "pareto" in part["family"] else math.inf
        self.atoms = [typed(amount) for amount in masses]
        self.amounts = Exact.of(self.atoms)
        self.probabilities = np.array(list(masses.values()))

    def tail(self, x):
        """Return P(X > x) for an array of floats. The claim must have a density."""
        from_atoms = sum(p * (x < float(atom)) for atom, p in zip(self.atoms, self.probabilities, strict=True))
        with np.errstate(all="ignore"):
            return from_atoms + self.density_weight * self.density.sf(x)

    def chance_of_reaching(self, x):
        """Return P(X ≥ x) for an exact amount."""
        from_atoms = sum(p for atom, p in zip(self.atoms, self.probabilities, strict=True) if atom >= x)
        if not self.density_weight:
            return from_atoms
        return from_atoms + self.density_weight * self.density.sf(float(x))

    def sample(self, rng, size):
        """Return an exact vector of random claims. Those from the density are rounded to a fine unit."""
        # The index of an atom, or one more than the last for a claim from the density.
        which = rng.choice(len(self.atoms) + 1, size, p=[*self.probabilities, self.density_weight])
        if not self.density_weight:
            return self.amounts[which]
        unit = common_unit([*self.atoms, Fraction(f"{self.density.median():.0e}") / SAMPLE_STEPS])
        continuous = np.rint(self.density.rvs(size, random_state=rng) / float(unit)).astype(np.int64)
        atoms = np.array([*(int(atom / unit) for atom in self.atoms), 0])
        return Exact(np.where(which == len(self.atoms), continuous, atoms[which]), unit)
