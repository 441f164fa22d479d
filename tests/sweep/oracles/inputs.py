"""A study's frequency and severity, read into SciPy's distributions."""

import math
from fractions import Fraction

import numpy as np

from tests.oracles import claim_law, count_law
from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import Exact, common_unit, typed

NEGLIGIBLE = 1e-24  # a chance that changes no figure, even a fourth moment
SAMPLE_STEPS = 2**20  # simulated continuous claims are rounded to this fraction of the median or less


class Count:
    """Zero-modified, P(z) becomes p0 + (1 − p0) (P(z) − P(0)) / (1 − P(0))."""

    def __init__(self, table):
        self.table, plain = table, count_law(table)
        p = plain.pmf(np.arange(int(plain.mean() + 60 * plain.std() + 60 * plain.var() / plain.mean() + 2)))
        if table["family"] == "poisson":  # SciPy's loses digits in proportion to the mean
            mode = int(table["mean"])
            ratios = table["mean"] / np.arange(1, p.size)
            p = np.concatenate([np.cumprod(1 / ratios[:mode][::-1])[::-1], [1], np.cumprod(ratios[mode:])])
            p /= p.sum()
        self.weight = (1 - table["p0"]) / p[1:].sum() if "p0" in table else 1.0
        p = np.concatenate([[table.get("p0", p[0])], self.weight * p[1:]])
        self.probabilities = p[: np.flatnonzero(p > NEGLIGIBLE)[-1] + 1]
        self.cumulants = cumulants.of_atoms(np.arange(self.probabilities.size, dtype=float), self.probabilities)
        self.mean, self.most = self.cumulants[0], self.probabilities.size - 1

    def pgf(self, z):
        t = self.table
        if t["family"] == "poisson":
            plain = np.exp(t["mean"] * (z - 1))
        elif t["family"] == "negative_binomial":
            plain = (1 + (1 - z) * (1 - t["p"]) / t["p"]) ** -t["r"]
        else:
            plain = (1 + t.get("p", 1) * (z - 1)) ** t["n"]
        return 1 + self.weight * (plain - 1)


class Claim:
    """Atoms, a density, or a mixture of the one with the other. Moments of order `tail_index` and up are infinite."""

    def __init__(self, table):
        parts = zip(table["weights"], table["components"], strict=True) if "weights" in table else [(1, table)]
        chances, self.weight, self.corners = {}, 0, []
        for weight, part in parts:
            if part["family"] == "discrete":
                size = len(part["amounts"])
                for amount, p in zip(part["amounts"], part.get("probabilities", [1 / size] * size), strict=True):
                    chances[amount] = chances.get(amount, 0) + weight * p
            else:
                self.weight, self.density = weight, claim_law(part)
                self.corners = [typed(part[key]) for key in ("low", "high", "minimum") if key in part]
                self.tail_index = part["shape"] if "pareto" in part["family"] else math.inf
        self.atoms = [typed(amount) for amount in chances]
        self.amounts, self.probabilities = Exact.of(self.atoms), np.array(list(chances.values()))

    def tail(self, x):
        atoms = sum(p * (x < float(atom)) for atom, p in zip(self.atoms, self.probabilities, strict=True))
        with np.errstate(all="ignore"):
            return atoms + self.weight * self.density.sf(x)

    def chance_of_reaching(self, x):
        atoms = sum(p for atom, p in zip(self.atoms, self.probabilities, strict=True) if atom >= x)
        return atoms + (self.weight and self.weight * self.density.sf(float(x)))

    def sample(self, rng, size):
        which = rng.choice(len(self.atoms) + 1, size, p=[*self.probabilities, self.weight])
        if not self.weight:
            return self.amounts[which]
        unit = common_unit([*self.atoms, Fraction(f"{self.density.median():.0e}") / SAMPLE_STEPS])
        drawn = np.rint(self.density.rvs(size, random_state=rng) / float(unit)).astype(np.int64)
        atoms = np.array([*(int(atom / unit) for atom in self.atoms), 0])
        return Exact(np.where(which == len(self.atoms), drawn, atoms[which]), unit)
