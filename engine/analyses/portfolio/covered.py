"""The descriptions of what each cover on a study's total pays, and of what the covers leave.

What is left is held as pieces, each of which belongs to some of the risks. At first there is a piece for each risk: its
net, with the per-claim covers taken out as though they had no annual terms. What the annual terms of such a cover then
refuse to pay is a further piece, which belongs to all its risks together. Each later quota share or stop-loss replaces
the pieces of its risks by what it leaves of their sum. `covers.py` has made sure that it cuts no piece in two.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.portfolio.covers import CoverOrder, YearlyStep
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.structure import Structure
from engine.model.dependence import Dependence
from engine.model.loss import AtRank, InRankedYear, Loss, LossSum, subject_and_terms, total_of
from engine.numerics.piecewise import Ramp

Joining = Callable[[int, Loss], Loss]  # from a risk's index and one of its losses, that loss as a part of a total


def joining(towers: Sequence[TowerLosses], order: CoverOrder, ranks: Dependence | None, joins_each: bool) -> Joining:
    """Return how the losses of these risks enter a total, in which a dependence may draw their `ranks`.

    A loss is taken at its own rank wherever that comes to the same, since exact solvers can then serve.
    """

    def joined(index: int, loss: Loss) -> Loss:
        if ranks is None:
            return loss
        tower = towers[index]
        takes_claims = order.on_claims_of(index) or not all(each.takes_whole_claims for each in tower.structure.layers)
        rises_with_gross = not takes_claims or (len(tower.gross.risks) == 1 and tower.risk.is_one_claim)
        only_one_loss_matters = ranks.is_independent and not order.per_claim
        if joins_each or rises_with_gross or only_one_loss_matters:
            return AtRank(loss, ranks)
        return InRankedYear(loss, ranks, tower.gross)

    return joined


class _Piece(NamedTuple):
    """A `loss` that some `risks` have left."""

    risks: frozenset[int]
    loss: Loss


class CoveredLosses:
    """The losses of the risks, whose own layers the `towers` have, under the covers that `order` sets out.

    `recoveries` has what each cover pays, and `net` is what is left of the total, which is the sum of the `pieces`.
    `own_nets` are the risks' nets before any cover.
    """

    def __init__(self, towers: Sequence[TowerLosses], order: CoverOrder, joined: Joining) -> None:
        self.own_nets = [joined(index, tower.net) for index, tower in enumerate(towers)]
        self.recoveries: dict[Layer, Loss] = {}
        covered = [_with_covers(tower, order.on_claims_of(index)) for index, tower in enumerate(towers)]
        self._pieces = [_Piece(frozenset([index]), joined(index, tower.net)) for index, tower in enumerate(covered)]
        for cover in order.per_claim:
            parts = (joined(k, covered[k].in_layer(_for_each_claim(cover.on_risk(k)))) for k in cover.risks)
            in_layer = LossSum(tuple(parts))
            self.recoveries[cover] = in_layer.under(cover.annual)
            self._add_piece(frozenset(cover.risks), in_layer.under(cover.uncovered))
        for position, step in enumerate(order.yearly):
            self._apply(step, order.yearly[position + 1 :])
        self.pieces = [piece.loss for piece in self._pieces]
        self.net = _sum_of(self._pieces) if self._pieces else towers[0].gross.under(Ramp())

    def _apply(self, step: YearlyStep, later_steps: Sequence[YearlyStep]) -> None:
        """Find what a step's covers pay, and replace the pieces that they take by what they leave."""
        taken = [piece for piece in self._pieces if piece.risks & step.risks]
        self._pieces = [piece for piece in self._pieces if not piece.risks & step.risks]
        subject = _sum_of(taken) if taken else self.own_nets[0].under(Ramp())
        self.recoveries |= {layer: subject.under(layer.annual) for layer in step.layers}
        kept = sum((layer.annual for layer in step.layers), Ramp()).rest()
        if all(step.risks <= later.risks or not step.risks & later.risks for later in later_steps):
            self._add_piece(step.risks, subject.under(kept))
        else:  # only quota shares can be followed by a cover of some of their risks, and they take a share of each
            for piece in taken:
                self._add_piece(piece.risks, piece.loss.under(kept))

    def _add_piece(self, risks: frozenset[int], loss: Loss) -> None:
        if not loss.is_zero:
            self._pieces.append(_Piece(risks, loss))


def _sum_of(pieces: Sequence[_Piece]) -> Loss:
    """Return the sum of some pieces. One that is of several risks already needs no sum round it."""
    if len(pieces) == 1 and isinstance(subject_and_terms(pieces[0].loss)[0], LossSum):
        return pieces[0].loss
    return LossSum(tuple(piece.loss for piece in pieces))


def _for_each_claim(cover: Layer) -> Layer:
    """Return a per-claim cover without its annual terms."""
    return replace(cover, annual_deductible=0.0, annual_limit=math.inf, corridor=None)


def _with_covers(tower: TowerLosses, covers: Sequence[Layer]) -> TowerLosses:
    """Return a risk's losses as if these covers, without their annual terms, were layers of its own."""
    if not covers:
        return tower
    return replace(tower, structure=Structure([*tower.structure.layers, *map(_for_each_claim, covers)]))


def gathered(losses: Iterable[Loss]) -> Loss:
    """Return the total of some losses, in which all the functions of one subject are added up into one function."""
    functions: dict[Loss, Ramp] = {}
    for subject, terms in map(subject_and_terms, losses):
        functions[subject] = functions.get(subject, Ramp()) + terms
    return total_of(subject.under(terms) for subject, terms in functions.items())
