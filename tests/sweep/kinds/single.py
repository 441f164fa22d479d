"""The last step of those kinds of random study in the sweep that have one risk: from the risk to a whole test case.

The kinds draw the risk. This module chooses the levels and amounts to report, and has the `Tower` oracle compute the
reference value of every figure, for the engine to be judged by.
"""

from tests.sweep import draws
from tests.sweep.oracles.tower import Tower

MAX_ATOMS = 8  # of a claim's discrete amounts, only the first so many serve as corners


def one_risk_case(rng, risk):
    """Return a study of this risk, with its reference values.

    Some of the amounts to report are sums of *corners*, which are payments at which a distribution may jump or bend.
    """
    tower = Tower(risk, rng)
    corners = [tower.policy(x) for x in tower.claim.atoms[:MAX_ATOMS] + tower.claim.corners + tower.policy.knots]
    for layer in tower.layers:
        top = layer.of_claim.knots[-1]
        full_payment = layer.share * layer.of_claim.values[-1]
        full_year = layer.of_year.values[-1]
        corners += [top, full_payment, full_year]
    oracles = [tower.gross, *tower.paid]
    if tower.layers:
        oracles += [tower.net, tower.net, tower.ceded]  # the net loss is twice as likely to be picked
    levels = draws.levels(rng)
    amounts = draws.report_amounts(rng, oracles, [corner for corner in corners if corner])
    return draws.Case(draws.study([risk], levels, amounts), {"risks": [tower.figures(levels, amounts)]})
