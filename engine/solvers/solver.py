"""What a solver is given, and what it gives back.

A solver is a function from a `Problem` to its solution, a `SolvedLoss`. If it cannot serve, it raises `Declined` with
the reason. It knows nothing of the other solvers, or of when it is the best one: that is for `plan.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.mapped import Mapped
from engine.distributions.question import Question
from engine.distributions.summary import roughness
from engine.distributions.technique import DISTANCE_ERROR, Technique
from engine.model.dependence import Dependence
from engine.model.event_years import EventYears
from engine.model.inflated import AnyCompound
from engine.model.loss import InRankedYear, JoinedLoss, Loss, LossSum, RiskClaims
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.claim_totals import ClaimTotals

Contributions = list[list[Figure]]  # for each level, each part's contribution to the ES of a sum


class Declined(Exception):
    """A solver cannot serve a problem. The message is a clause that says why."""


@dataclass(frozen=True, eq=False)
class SolvedLoss:
    """The `distribution` of a loss, with what else its solver can tell of it."""

    distribution: LossDistribution
    # The name that a report gives the method.
    method: str = "auto"
    # For a method that the user chose and that states no errors of its own: the answer from which they are measured.
    reference: LossDistribution | None = None
    # A function that computes some losses' contributions to ES, which are their means in the worst years. Those losses
    # are the `contributors` or, if there are none, the parts of a sum of separate risks.
    contributions: Callable[[], Contributions] | None = None
    contributors: tuple[Loss, ...] = ()
    # Sums of claims that add up to the loss exactly and keep its factors, if it has such a form.
    compounds: tuple[AnyCompound, ...] | None = None
    # Whether its last digits cost more time than a user would want to wait.
    is_slow_to_sharpen: bool = False
    # The distributions of the loss under some annual terms, where the solver knows them better than `Mapped` would.
    under_terms: Mapping[Ramp, LossDistribution] = field(default_factory=dict)
    # The name of the solver, and why each one before it in the plan was passed over. The planner fills these in.
    solver: str = ""
    passed_over: tuple[str, ...] = ()
    # Why the solver was chosen, for the user, if its technique's usual reason does not say it.
    reason: str = ""

    @classmethod
    def of_claims(cls, distribution: LossDistribution, claims: AnyCompound) -> SolvedLoss:
        """Return the solution of a loss that is simply the total of some claims."""
        return cls(distribution, compounds=(claims,) if claims.claims else ())

    @property
    def best(self) -> LossDistribution:
        """The distribution from which to take further figures, each of which then has an error of its own."""
        return self.reference or self.distribution

    @property
    def technique(self) -> Technique:
        """How the loss was solved and why, for the user."""
        usual = self.distribution.technique
        error = DISTANCE_ERROR if self.reference else usual.error
        return replace(usual, error=error, reason=self.reason or usual.reason)

    def under(self, terms: Ramp) -> SolvedLoss:
        """Return the solution of a function of the loss."""
        if terms == WHOLE:
            return self
        return replace(
            self,
            distribution=self.under_terms.get(terms) or Mapped(self.distribution, terms),
            reference=self.reference and Mapped(self.reference, terms),
            contributions=None,
            contributors=(),
            compounds=self._compounds_under(terms),
            under_terms={},
        )

    def _compounds_under(self, terms: Ramp) -> tuple[AnyCompound, ...] | None:
        """Terms on the year can act on each claim if they are only a share, or if a year has at most one claim."""
        if self.compounds is None:
            return None
        if len(self.compounds) == 1 and isinstance(table := self.compounds[0], EventYears):
            return (table.with_totals(terms(table.totals)),)
        if len(terms.stretches) == 1 or sum(part.count_range[1] for part in self.compounds) <= 1:
            return tuple(part.mapped(terms) for part in self.compounds)
        return None


class Planning(Protocol):
    """What a solver may ask of the planner, which keeps every result for the next solver that needs it."""

    def solve(self, loss: Loss) -> SolvedLoss:
        """Return the solution of another loss, such as a part of the one in hand."""

    def is_solved(self, loss: Loss) -> bool:
        """Return whether `solve` would need no solver for this loss."""

    def totals_of(self, risk: RiskClaims) -> ClaimTotals:
        """Return the store of the totals of a risk's claims."""

    def asking(self, question: Question) -> Planning:
        """Return a new planner for another question."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A `loss` to solve, and the `question` that will be asked of each of its `views`.

    A view is a function of the loss. A net total under a stop-loss has two, for example: what the stop-loss pays, and
    what it leaves. The loss itself is the view `WHOLE`. A solver returns the distribution of the loss itself, and uses
    the views only to judge how accurate that must be, and how far it must reach.

    A sampler also gives the mean of each `tracked` loss in the worst years. Other solvers ignore those.
    """

    loss: Loss
    views: tuple[Ramp, ...]
    question: Question
    planner: Planning
    tracked: tuple[Loss, ...] = ()

    @property
    def effort(self) -> Effort:
        return self.question.effort

    @cached_property
    def question_of_loss(self) -> Question:
        """The question, with the amounts of the loss itself that its views will ask about."""
        if self.views == (WHOLE,):
            return self.question
        asked = np.array([0.0, *self.question.amounts])
        amounts = np.concatenate([part for view in self.views for part in (view.last_at(asked), view.corners)])
        return replace(self.question, amounts=tuple(np.unique(amounts[np.isfinite(amounts)]).tolist()))

    @cached_property
    def everything(self) -> Loss:
        """The sum of the loss and of those that are tracked. A sampler must draw all of its basic losses."""
        return LossSum((self.loss, *self.tracked)) if self.tracked else self.loss

    @property
    def contributors(self) -> tuple[Loss, ...]:
        """The losses whose means in the worst years a sampler must give."""
        return self.tracked or self.separate_parts

    @cached_property
    def dependence(self) -> Dependence | None:
        """The dependence that draws the risks' ranks, or None if the loss rests on the risks' own claims."""
        return next((basic.dependence for basic in self.everything.basics if isinstance(basic, JoinedLoss)), None)

    @cached_property
    def needs_ranked_years(self) -> bool:
        """Whether some part is not fixed by its risk's rank, so that its own distribution does not say enough of it."""
        return any(isinstance(basic, InRankedYear) for basic in self.loss.basics)

    @cached_property
    def separate_parts(self) -> tuple[Loss, ...]:
        """The parts of the loss if it is a sum in which each part rests on a risk of its own, and otherwise nothing.

        The distribution of such a sum follows from those of its parts and from the dependence.
        """
        if not isinstance(self.loss, LossSum) or self.needs_ranked_years:
            return ()
        parts = self.loss.parts
        are_separate = len(self.loss.risk_indexes) == len(parts) and all(len(part.risk_indexes) == 1 for part in parts)
        return parts if are_separate else ()

    def distribution_of(self, part: Loss) -> LossDistribution:
        """Return the distribution of a part of the loss."""
        return self.planner.solve(part).best

    def roughness(self, solution: SolvedLoss) -> float:
        """Return the largest error of any figure that is asked of the views, relative to its size."""
        return roughness([solution.under(view).distribution for view in self.views], self.question)
