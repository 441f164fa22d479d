"""Which moments of a claim, or of a count, the uncertainty of its parameters makes infinite, and why.

There are two ways. A power tail has no moments from its index on, so it is enough that the parameters can reach such an
index, however unlikely that is. Or every value gives a finite moment, but the moment grows faster than the chance of
the value falls. So it is with a lognormal's sigma under a gamma law, or under its posterior. Both are found by trying
each parameter at the ends of its support.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.errors import ModelError, Place
from engine.model.severity import SEVERITIES
from engine.model.severity.continuous import Continuous
from engine.model.uncertain.laws import ParameterLaw, cases_of
from engine.model.uncertain.models import with_values
from engine.model.uncertain.rules import values_at
from engine.numerics import Array, limits_allowed

# The moments that are reported, by their orders from 1.
_NAMES = ("mean", "variance", "skewness", "kurtosis")
ORDERS = len(_NAMES)
# An infinite end of a support is tried at these multiples of a usual value, and an end at zero at their inverses.
_REMOTE = (1e30, 1e60)
# A moment is infinite unless the logarithm of what such values add to it falls by this from the one to the other.
_LEAST_FALL = 0.05
# Meanwhile another parameter of the same law is put at this share of its usual value, if it can be near zero.
_NEAR_ZERO = 1e-9
# The parameters of a count that can make it huge, each with 1 if it must be large for that and -1 if small.
_COUNT_GROWS = {"mean": 1, "r": 1, "beta": 1, "p": -1}
# Any other end is approached to within these shares of its distance from the usual value.
_APPROACHES = (1e-6, 1e-10)
# Meanwhile another parameter, if its own end is at infinity or zero, is its usual value times or over this.
_FAR_OUT = 100.0
# A moment that grows without bound on the way has a logarithm that rises by more than this.
_LEAST_GROWTH = 1.0


class FiniteMoments(NamedTuple):
    """How many `orders` of a claim's moments are finite, and the `causes` that make the next one infinite.

    Each cause is a parameter's place, with 1 if it must be large and -1 if it must be small. There are none if the
    moment is infinite whatever the parameters are. `is_power` says that the claim then has a power tail.
    """

    orders: int
    causes: tuple[tuple[Place, int], ...] = ()
    is_power: bool = False

    @property
    def explanation(self) -> str:
        """Why a moment is infinite and what would mend that, or nothing if no uncertain parameter is the cause."""
        if not self.causes:
            return ""
        moment = _NAMES[self.orders]
        lost = f"The {moment} is" if self.orders else "The mean, ES and stop-loss premiums are"
        ways = " and ".join(
            f'"{place[-1]}" can be very {"large" if way > 0 else "small"}' for place, way in self.causes
        )
        effect = f"At such values, the severity has no finite {moment}"
        if not self.is_power:
            effect = f"Such values are rare, but their losses are so large that the {moment} has no finite value"
        reason = f"{lost} infinite, because the uncertain parameter {ways}. {effect}."
        if self.orders:
            return f"{reason} The mean, VaR, ES and capital are not affected, and are finite."
        names = " or ".join(str(place[-1]) for place, _ in self.causes)
        if self.causes[0][0][0] == "frequency":
            return (
                f"{reason} VaR is still finite. To make the other figures finite, put a bound on the frequency's "
                f"{names}."
            )
        return (
            f"{reason} VaR is still finite. To make the other figures finite, enter a policy limit, or try a bound on "
            f"{names}."
        )


class _End(NamedTuple):
    """The `value` at which one end of the support of the parameter at a `place` is tried.

    `way` is 1 for the upper end and -1 for the lower. An end at zero or infinity has two ever more `remote` values.
    Any other end of a continuous law has two ever closer `approaches`, and is tried at the closer.
    """

    place: Place
    value: float
    way: int
    remote: tuple[float, ...] = ()
    approaches: tuple[float, ...] = ()


@limits_allowed
def finite_moments(severity: Mapping[str, Any], laws: Sequence[ParameterLaw]) -> FiniteMoments:
    """Return which moments are finite, for a severity's table with no limit and with parameters from these laws."""
    by_case = (_finite_in_one_case(severity, case) for _, case in cases_of(laws))
    return min(by_case, key=lambda moments: moments.orders)


@limits_allowed
def finite_count_moments(frequency: Mapping[str, Any], laws: Sequence[ParameterLaw]) -> FiniteMoments:
    """Return which moments of a count are finite, from the laws that each have one of its parameters.

    A count grows in proportion to its mean, its size or its odds, and as the inverse of a negative binomial's p.
    """
    verdicts = [FiniteMoments(ORDERS)]
    if frequency["family"] == "binomial":  # whose p is no such parameter
        return verdicts[0]
    for law in (law for _, case in cases_of(laws) for law in case if len(law.places) == 1):
        (middle,) = values_at([law], np.zeros((1, 1))).values[:, 0].tolist()
        for end in _ends(law, [middle]):
            if end.remote and _COUNT_GROWS.get(str(end.place[-1])) == end.way:
                logs = np.log(end.remote)
                nearer, further = (law.log_density(np.array([end.remote])) + logs)[:, None] + np.outer(
                    end.way * logs, range(1, ORDERS + 1)
                )
                is_infinite = (further > nearer - _LEAST_FALL) & (further > -math.inf)
                if is_infinite.any():
                    verdicts.append(FiniteMoments(int(np.argmax(is_infinite)), ((end.place, end.way),)))
    return min(verdicts, key=lambda moments: moments.orders)


def _finite_in_one_case(severity: Mapping[str, Any], laws: Sequence[ParameterLaw]) -> FiniteMoments:
    places = [place for law in laws for place in law.places]
    usual = dict(zip(places, values_at(laws, np.zeros((len(places), 1))).values[:, 0].tolist(), strict=True))

    def log_moments(values: Mapping[Place, float]) -> Array:
        try:
            return _log_moments(with_values(severity, [(place[1:], x) for place, x in (usual | dict(values)).items()]))
        except (ModelError, ArithmeticError, ValueError):  # these values make no model, and are never drawn
            return np.full(ORDERS + 1, -math.inf)

    def found(is_infinite: Array, ends: Sequence[_End], is_power: bool) -> FiniteMoments:
        orders = int(np.argmax(np.append(is_infinite, True)))
        return FiniteMoments(orders, tuple((end.place, end.way) for end in ends) if orders < ORDERS else (), is_power)

    def by_power(ends: Sequence[_End]) -> FiniteMoments:
        """Return what the index of the tail allows, with some parameters at their ends."""
        return found(log_moments({end.place: end.value for end in ends})[:ORDERS] == math.inf, ends, is_power=True)

    def by_growth(law: ParameterLaw, end: _End, others: Sequence[_End]) -> FiniteMoments:
        """Return which moments get ever less from ever more remote values, with any others at their own ends."""
        held = {other.place: usual[other.place] * _NEAR_ZERO if other.remote else other.value for other in others}
        added = []
        for remote in end.remote:
            values = usual | held | {end.place: remote}
            log_density = law.log_density(np.array([[values[place]] for place in law.places]))
            added.append(log_moments(values)[:ORDERS] + log_density + np.log(abs(remote)))
        nearer, further = added
        return found((further > nearer - _LEAST_FALL) & (further > -math.inf), [end, *others], is_power=False)

    def by_approach(law: ParameterLaw, end: _End, others: Sequence[_End]) -> FiniteMoments:
        """Return which moments grow faster towards a finite end than the chance of being so near it falls.

        Any others are held well towards their own ends, since they may set how fast that is.
        """
        held = {other.place: _towards(other, usual[other.place]) for other in others}
        points = [usual | held | {end.place: value} for value in end.approaches]
        near, nearer = (log_moments(values)[:ORDERS] for values in points)
        logs = law.log_density(np.array([[values[place] for values in points] for place in law.places]))
        (fall_of_chance,) = -np.diff(logs + np.log(_APPROACHES))
        return found(
            nearer - near > np.maximum(fall_of_chance - _LEAST_FALL, _LEAST_GROWTH), [end, *others], is_power=False
        )

    ends_by_law = {law: list(_ends(law, [usual[place] for place in law.places])) for law in laws}
    ends = [end for of_law in ends_by_law.values() for end in of_law]
    # Two parameters, such as a Burr's shapes, may reach a low index only together.
    heavier = [end for end in ends if log_moments({end.place: end.value})[ORDERS] > log_moments({})[ORDERS]]
    verdicts = [*(by_power([end]) for end in ends), by_power(heavier), by_power([])]
    for law, of_law in ends_by_law.items():
        for end in (end for end in of_law if end.approaches):
            verdicts += [by_approach(law, end, held) for held in ([], *([e] for e in ends if e.place != end.place))]
        for end in (end for end in of_law if end.remote):
            # In a posterior, how fast the chance of a huge scale falls can depend on the shape.
            others = [
                other
                for other in of_law
                if other.place != end.place and abs(other.value) < _REMOTE[0] * abs(usual[other.place])
            ]
            verdicts += [by_growth(law, end, held) for held in ([], *([other] for other in others))]
    worst = min(verdicts, key=lambda each: each.orders)
    return worst if any(each.orders > worst.orders for each in verdicts) or heavier else FiniteMoments(worst.orders)


def _towards(end: _End, usual: float) -> float:
    """Return a value well towards an end, which still has a stretch of values beyond it unless it is an alternative."""
    if end.remote:
        return usual * _FAR_OUT**end.way
    return end.approaches[0] if end.approaches else end.value


def _ends(law: ParameterLaw, usual: Sequence[float]) -> Iterator[_End]:
    """Yield both ends of each of a law's parameters."""
    for place, support, middle in zip(law.places, law.supports, usual, strict=True):
        for way, end in zip((-1, 1), support, strict=True):
            if law.alternatives:
                yield _End(place, end, way)
            elif math.isinf(end) or not end:
                remote = tuple(math.copysign((abs(middle) or 1.0) * x, end) if end else middle / x for x in _REMOTE)
                yield _End(place, remote[-1], way, remote)
            else:
                approaches = tuple(end + share * (middle - end) for share in _APPROACHES)
                yield _End(place, approaches[-1], way, approaches=approaches)


def _log_moments(table: Mapping[str, Any]) -> Array:
    """Return roughly the logarithms of the moments of a severity's table, and then minus the index of its tail.

    The values are not checked, since they may lie far outside the ranges that a study allows.
    """
    orders = np.arange(1, ORDERS + 1)
    family = SEVERITIES[table["family"]]
    if family.name == "splice":
        logs = _log_moments(table["tail"])
    elif family.name == "mixture":
        used = (part for part, weight in zip(table["components"], table["weights"], strict=True) if weight)
        logs = np.max([_log_moments(part) for part in used], axis=0)
    else:
        entry = family.entry_of(table)
        values = {parameter.name: table.get(parameter.name, parameter.default) for parameter in entry.parameters}
        law = family.build(**(entry.convert(**values) if entry.convert else values))
        if isinstance(law, Continuous):
            of_orders = [law.log_moment(k) if k < law.tail_index else math.inf for k in orders.tolist()]
            logs = np.append(np.fmax(of_orders, orders * np.log(law.origin)), -law.tail_index)
            if values.keys() == {"mean", "sd"}:  # rounding may have put an index that is just above 2 on it
                logs[:2] = math.log(values["mean"]), 2 * math.log(math.hypot(values["mean"], values["sd"]))
        else:  # the other families are bounded, or have a light tail and no single number to draw
            logs = np.append(orders * math.log(law.moments.mean or 1.0), -math.inf)
    least = max(table.get(key, 0.0) for key in ("shift", "above", "threshold"))
    logs[:ORDERS] = np.fmax(logs[:ORDERS], orders * np.log(least))
    if "below" in table:  # a power tail that is cut off has moments that grow as powers of the cut
        of_power = np.maximum(orders + logs[ORDERS], 0) * math.log(table["below"])
        return np.append(
            np.where(logs[:ORDERS] < math.inf, np.minimum(logs[:ORDERS], orders * math.log(table["below"])), of_power),
            -math.inf,
        )
    return logs
