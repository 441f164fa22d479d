"""What the kinds with one risk have in common."""

from tests.sweep import draws
from tests.sweep.oracles.tower import Tower


def case(rng, risk):
    tower = Tower(risk, rng)
    corners = [tower.policy(x) for x in tower.claim.atoms[:8] + tower.claim.corners + tower.policy.knots]
    for layer in tower.layers:
        corners += [layer.of_claim.knots[-1], layer.share * layer.of_claim.values[-1], layer.of_year.values[-1]]
    oracles = [tower.gross, *tower.paid, *([tower.net, tower.net, tower.ceded] if tower.layers else [])]
    levels, amounts = draws.levels(rng), draws.marks(rng, oracles, [corner for corner in corners if corner])
    return draws.Case(draws.study([risk], levels, amounts), {"risks": [tower.figures(levels, amounts)]})
