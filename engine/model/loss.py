"""Descriptions of a year's loss. They say what a loss is, and nothing of how its distribution is found.

An analysis builds a description from the study, and gives it to `engine.solvers.plan.Planner`, which chooses a method.
Five kinds of description make up every loss:

    ClaimTotal     the year's total of a function of each of one risk's claims
    AnnualTerms    a function of the year's total of another loss
    LossSum        the sum of several losses in the same year
    AtRank         a risk's loss, taken at the rank that a copula draws for that risk
    InRankedYear   a risk's loss in the year whose gross loss has that rank

Every function here is a `Ramp`, which is piecewise linear, starts at zero and never falls. For example, with
X a `RiskClaims`, a layer of 4 xs 1 with an annual limit of 8 recovers

    ClaimTotal(X, Ramp.layer(1, 4)).under(Ramp.layer(0, 8))

and the net is the same with `.rest()` of the second ramp, plus `ClaimTotal(X, Ramp.layer(1, 4).rest())`.

Descriptions cannot be changed, and two that say the same are equal.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any, ClassVar, TypeVar

import numpy as np

from engine.core.lazy import cached_property
from engine.model.compound import Compound
from engine.model.dependence import Dependence
from engine.model.event_years import EventYears
from engine.model.frequency.mixed import MixedPoisson
from engine.model.inflated import AnyCompound, Inflated
from engine.model.uncertain.total import UncertainSum
from engine.numerics.piecewise import WHOLE, Ramp

Value = TypeVar("Value")


@dataclass(frozen=True)
class RiskClaims:
    """The claims of the risk that has this `index` in the study.

    Losses that rest on equal `RiskClaims` see the same claims every year. Two risks with one model differ in their
    index, and so have claims of their own. Different risks are independent, except for the factors that they share.

    A risk's annual total is a second `RiskClaims` with the same index, and is independent of the first.
    """

    index: int
    claims: AnyCompound

    @property
    def is_one_claim(self) -> bool:
        """Whether every year has exactly one claim, on which no factor acts. An annual total is held so."""
        return isinstance(self.claims, Compound) and self.claims.count_range == (1, 1)

    @property
    def shares_factors(self) -> bool:
        """Whether a factor, which other risks may have too, acts on the amounts or on the count.

        The year of a set of year loss tables counts as such a factor, since the tables are independent given it.
        """
        if isinstance(self.claims, EventYears):
            return bool(self.claims.set)
        if isinstance(self.claims, UncertainSum):
            return bool(self.claims.factors)
        return isinstance(self.claims, Inflated) or isinstance(self.claims.collective.frequency, MixedPoisson)

    @property
    def year_key(self) -> object:
        """A key that is equal for year loss tables of one set, and otherwise only for the same claims."""
        return self.claims.set if isinstance(self.claims, EventYears) and self.claims.set else self


def _added(values: Sequence[Any]) -> Any:
    return reduce(add, values)


class Loss(ABC):
    """A loss in one year, which is never negative and rises with every claim."""

    __match_args__: ClassVar[tuple[str, ...]]  # the names of a dataclass's fields

    @abstractmethod
    def evaluate(
        self,
        of_basic: Callable[[BasicLoss], Value],
        apply: Callable[[Ramp, Value], Value],
        total: Callable[[Sequence[Value]], Value] = _added,
    ) -> Value:
        """Return the loss from the values of its basic losses, by applying its annual terms and taking its totals.

        The values are usually arrays with an element for each year, but they can be anything that adds up.
        """

    @property
    @abstractmethod
    def basics(self) -> tuple[BasicLoss, ...]:
        """The basic losses that it is made from, each as often as it occurs."""

    @property
    @abstractmethod
    def far_slopes(self) -> dict[BasicLoss, float]:
        """How steeply it rises with each basic loss once that is huge. Those that it then ignores are left out.

        The sum of the basic losses times these slopes is called the straight part of the loss.
        """

    @property
    @abstractmethod
    def gap(self) -> float:
        """A bound on the distance between the loss and its straight part."""

    @property
    def is_zero(self) -> bool:
        """Whether its terms alone make it zero in every year."""
        return False

    @cached_property
    def risks(self) -> tuple[RiskClaims, ...]:
        """The claims on which it rests, in order of first mention. A risk with an annual total may have two entries."""
        return tuple(dict.fromkeys(risk for basic in self.basics for risk in basic.risks))

    @cached_property
    def risk_indexes(self) -> tuple[int, ...]:
        """The indexes in the study of the risks on which it rests, each once, in order of first mention."""
        return tuple(dict.fromkeys(risk.index for risk in self.risks))

    def of_one_claim(self, risk: RiskClaims) -> Ramp:
        """Return the loss in a year whose only claim is one of these, as a function of that claim.

        The year's totals are then functions of the claim, and ramps add up and compose as amounts do.
        """

        def of_basic(basic: BasicLoss) -> Ramp:
            assert isinstance(basic, ClaimTotal)
            return basic.of_gross_claim if basic.risk == risk else Ramp()

        return self.evaluate(of_basic, Ramp.of)

    def on_other_claims(self, old: RiskClaims, new: RiskClaims) -> Loss:
        """Return the same function of totals of claims, with some new claims in place of the old."""

        def moved(basic: BasicLoss) -> Loss:
            assert isinstance(basic, ClaimTotal)
            return replace(basic, risk=new) if basic.risk == old else basic

        return self.evaluate(moved, lambda terms, subject: subject.under(terms), lambda parts: LossSum(tuple(parts)))

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Its least and greatest values, which are those of the extreme years since it rises with every claim."""
        low, high = self.evaluate(lambda basic: np.array(basic.bounds), Ramp.__call__)
        return float(low), float(high)

    @cached_property
    def _hash(self) -> int:
        """Losses are the keys of many dictionaries, and hashing one afresh would visit all its parts."""
        return hash(tuple(getattr(self, name) for name in self.__match_args__))

    def __hash__(self) -> int:
        return self._hash

    def __init_subclass__(cls) -> None:
        """Give each kind of loss that hash. A dataclass would otherwise make its own."""
        cls.__hash__ = Loss.__hash__  # type: ignore[method-assign]

    def under(self, terms: Ramp) -> Loss:
        """Return a function of this loss, such as what a stop-loss pays of it."""
        if not terms.terms:
            return ClaimTotal(self.risks[0], Ramp())
        return self if terms == WHOLE else AnnualTerms(self, terms)


class BasicLoss(Loss):
    """A loss whose value in a year is drawn, and not worked out from the values of other losses."""

    def evaluate(
        self,
        of_basic: Callable[[BasicLoss], Value],
        apply: Callable[[Ramp, Value], Value],
        total: Callable[[Sequence[Value]], Value] = _added,
    ) -> Value:
        return of_basic(self)

    @property
    def basics(self) -> tuple[BasicLoss, ...]:
        return (self,)

    @property
    def far_slopes(self) -> dict[BasicLoss, float]:
        return {self: 1.0}

    @property
    def gap(self) -> float:
        return 0.0


@dataclass(frozen=True)
class ClaimTotal(BasicLoss):
    """The year's total of `per_claim` of each claim of a `risk`. By default it is the risk's gross loss.

    If earlier reinsurance inures to it, `per_claim` acts on what the function `inuring` leaves of each claim.
    """

    risk: RiskClaims
    per_claim: Ramp = WHOLE
    inuring: Ramp = WHOLE

    @cached_property
    def of_gross_claim(self) -> Ramp:
        """Both functions in one."""
        return self.per_claim.of(self.inuring)

    @cached_property
    def claims(self) -> AnyCompound:
        """The total as a sum of claims in its own right."""
        claims = self.risk.claims
        for ramp in (self.inuring, self.per_claim):
            claims = claims if ramp == WHOLE else claims.mapped(ramp)
        return claims

    @property
    def is_zero(self) -> bool:
        return not self.of_gross_claim.terms

    @cached_property
    def risks(self) -> tuple[RiskClaims, ...]:
        return (self.risk,)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return float(self.claims.bottom), float(self.claims.top)


@dataclass(frozen=True)
class JoinedLoss(BasicLoss):
    """One risk's `loss`, which a `dependence` joins to those of other risks. Alone, it has that loss's distribution.

    The dependence draws one rank for each risk, which all the joined losses of that risk share.
    """

    loss: Loss
    dependence: Dependence

    @cached_property
    def risks(self) -> tuple[RiskClaims, ...]:
        return self.loss.risks

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self.loss.bounds


@dataclass(frozen=True)
class AtRank(JoinedLoss):
    """The quantile of the loss at its risk's rank."""


@dataclass(frozen=True)
class InRankedYear(JoinedLoss):
    """The loss in a year in which the risk's `gross` loss is at its rank. Years that tie are in random order.

    A net is then not always as bad as its rank, since one huge claim may be reinsured where many small ones are not.
    """

    gross: Loss


@dataclass(frozen=True)
class AnnualTerms(Loss):
    """A function, the `terms`, of the year's total of a `subject` loss. Make one with `Loss.under`."""

    subject: Loss
    terms: Ramp

    def evaluate(
        self,
        of_basic: Callable[[BasicLoss], Value],
        apply: Callable[[Ramp, Value], Value],
        total: Callable[[Sequence[Value]], Value] = _added,
    ) -> Value:
        return apply(self.terms, self.subject.evaluate(of_basic, apply, total))

    @property
    def basics(self) -> tuple[BasicLoss, ...]:
        return self.subject.basics

    @property
    def far_slopes(self) -> dict[BasicLoss, float]:
        final = self.terms.final_slope
        return {basic: final * slope for basic, slope in self.subject.far_slopes.items()} if final else {}

    @property
    def gap(self) -> float:
        return self.terms.gap + self.terms.final_slope * self.subject.gap

    @property
    def is_zero(self) -> bool:
        return self.subject.is_zero

    def under(self, terms: Ramp) -> Loss:
        return self.subject.under(terms.of(self.terms))


@dataclass(frozen=True)
class LossSum(Loss):
    """The sum of one or more `parts`, in the same year."""

    parts: tuple[Loss, ...]

    def evaluate(
        self,
        of_basic: Callable[[BasicLoss], Value],
        apply: Callable[[Ramp, Value], Value],
        total: Callable[[Sequence[Value]], Value] = _added,
    ) -> Value:
        return total([part.evaluate(of_basic, apply, total) for part in self.parts])

    @cached_property
    def basics(self) -> tuple[BasicLoss, ...]:
        return tuple(basic for part in self.parts for basic in part.basics)

    @property
    def far_slopes(self) -> dict[BasicLoss, float]:
        slopes: dict[BasicLoss, float] = {}
        for part in self.parts:
            for basic, slope in part.far_slopes.items():
                slopes[basic] = slopes.get(basic, 0.0) + slope
        return slopes

    @property
    def gap(self) -> float:
        return sum(part.gap for part in self.parts)

    @property
    def is_zero(self) -> bool:
        return all(part.is_zero for part in self.parts)


def total_of(losses: Iterable[Loss]) -> Loss:
    """Return the simplest description of the sum of one or more losses, in which those that are zero are left out."""
    losses = tuple(losses)
    parts = tuple(loss for loss in losses if not loss.is_zero) or losses[:1]
    return LossSum(parts) if len(parts) > 1 else parts[0]


def subject_and_terms(loss: Loss) -> tuple[Loss, Ramp]:
    """Return the loss on which a loss's last annual terms act, and those terms. A loss with none is its own subject."""
    return (loss.subject, loss.terms) if isinstance(loss, AnnualTerms) else (loss, WHOLE)
