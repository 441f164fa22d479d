"""Every method, with its settings and the check of whether it applies."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from engine.core.parameters import Parameter, Range, as_table, read
from engine.distributions.effort import DIGITS
from engine.distributions.loss_distribution import LossDistribution, measuring
from engine.distributions.question import Question
from engine.distributions.summary import Summary, measure
from engine.errors import ModelError, quoted, unknown, within
from engine.methods import approximations as closed
from engine.methods.auto.totals import automatic
from engine.methods.request import DISCRETISATION, MAX_LATTICE, SPLIT, STEP, Request
from engine.model.compound import ClaimSum
from engine.model.inflated import AnyCompound
from engine.numerics import limits_allowed


def _later(module: str, name: str) -> Callable[..., Any]:
    """A function of a method's module, imported at first use so that start-up pays only for the automatic one."""
    return lambda *args, **kwargs: getattr(import_module(f"engine.methods.{module}"), name)(*args, **kwargs)


@dataclass(frozen=True)
class Method:
    """`compute` takes a Request and the settings. `obstacle` says why the method cannot serve a model."""

    name: str
    label: str
    summary: str
    compute: Callable[..., LossDistribution]
    settings: tuple[Parameter, ...] = ()
    obstacle: Callable[[ClaimSum], str | None] = lambda _: None
    own_errors: bool = False  # otherwise errors are measured from the automatic answer
    approximate: bool = False

    def objection(self, compound: AnyCompound) -> str | None:
        """Why it cannot serve a model, if it cannot."""
        if isinstance(compound, ClaimSum):
            return self.obstacle(compound)
        return None if self.own_errors else "only auto and monte_carlo follow a factor on amounts"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (DIGITS, *self.settings)


SEED = Parameter("seed", "Seed", Range(0, 2**53), kind="integer", absent="1", default=1)
SIMULATIONS = Parameter("simulations", "Years", Range(10, 1e10), kind="integer", absent="automatic")
_FFT = (
    Parameter("points", "Points M", Range(8, MAX_LATTICE), kind="integer", absent="automatic"),
    Parameter("tilt", "Tilt θM", Range(0, 60), help="0 for none, which shows aliasing.", absent="20", default=20.0),
    Parameter("tail", "Claims past M", kind="choice", absent="drop", default="drop", choices=("drop", "absorb")),
)
_INTEGRATION = (
    Parameter("cycles", "Cycles K", Range(1, 2**15), help="The cut is at 2Kπ.", kind="integer", absent="automatic"),
    Parameter(
        "subdivisions",
        "Subdivisions",
        Range(1, 16),
        help="The least per π-cycle.",
        kind="integer",
        absent="1",
        default=1,
    ),
    Parameter("tail_correction", "Tail correction", kind="flag", absent="true", default=True),
)
_PRECISION = Parameter(
    "precision",
    "Precision",
    Range(1e-6, 0.5),
    help="Stop once VaR's interval is within this share.",
    absent="none",
    percent=True,
)


def _approximation(name: str, kind: type[closed.Approximation], summary: str, order: int) -> Method:
    return Method(name, f"{kind.label} approximation", summary, kind, (), closed.needs(order), approximate=True)


METHODS = {
    method.name: method
    for method in (
        Method("auto", "Automatic", "Finds the digits by itself.", lambda request: request.reference, own_errors=True),
        Method(
            "panjer",
            "Panjer recursion",
            "Builds the distribution step by step, and stops at the last level.",
            _later("panjer", "compute"),
            (STEP, DISCRETISATION, SPLIT),
            _later("panjer", "obstacle"),
        ),
        Method(
            "fft", "FFT", "One tilted transform of a lattice.", _later("fft", "compute"), (STEP, DISCRETISATION, *_FFT)
        ),
        Method(
            "integration",
            "Direct integration",
            "Inverts the characteristic function at each amount.",
            _later("integration", "Integration"),
            _INTEGRATION,
            _later("integration", "obstacle"),
        ),
        Method(
            "convolution",
            "Plain convolution",
            "Adds up the sums of 0, 1, 2, … claims.",
            _later("convolution", "compute"),
            (STEP, DISCRETISATION),
            _later("convolution", "obstacle"),
        ),
        Method(
            "volterra",
            "Continuous recursion",
            "Solves the Volterra equation for the density.",
            _later("volterra", "compute"),
            (STEP,),
            _later("volterra", "obstacle"),
        ),
        Method(
            "monte_carlo",
            "Monte Carlo",
            "Simulates years. Errors are 95% intervals.",
            _later("monte_carlo", "compute"),
            (SIMULATIONS, _PRECISION, SEED),
            own_errors=True,
        ),
        _approximation("normal", closed.Normal, "Matches two moments.", 2),
        _approximation("normal_power", closed.NormalPower, "Bends the normal for skewness.", 3),
        _approximation("translated_gamma", closed.TranslatedGamma, "Matches three moments.", 3),
        _approximation("single_loss", closed.SingleLoss, "A bad year is one large claim.", 0),
        _approximation(
            "single_loss_corrected", closed.CorrectedSingleLoss, "One large claim plus the mean of the rest.", 1
        ),
    )
}


@dataclass(frozen=True)
class MethodSetup:
    """A method with its settings."""

    method: Method
    settings: Mapping[str, Any]

    @classmethod
    def usual(cls, name: str) -> MethodSetup:
        return read_method({"name": name})[0]

    @limits_allowed
    def solve(self, name: str, compound: AnyCompound, question: Question) -> Summary:
        method = self.method
        # The other methods are measured against the automatic one, so that needs a digit to spare.
        spare_digits = 0 if method.name == "auto" else 1
        reference = automatic([compound], question.effort.with_digits(question.digits + spare_digits))
        against = None if method.own_errors else reference
        with measuring():
            with within("method"):
                found = self._compute(Request(compound, reference, question))
            return measure(name, method.name, found, question, against, method.approximate)

    def _compute(self, request: Request) -> LossDistribution:
        if reason := self.method.objection(request.model):
            raise ModelError(f"{self.method.name} does not apply: {reason}", "name")
        if STEP in self.method.settings and self.settings["step"] is None:
            request = request.within_reach()
        return self.method.compute(request, **self.settings)


def read_method(table: Any) -> tuple[MethodSetup, int]:
    """The [method] table, which also holds the digits."""
    name = as_table(table).get("name", "auto")
    if not isinstance(name, str):
        raise ModelError(f"must be a name, not {quoted(name)}", "name")
    if name not in METHODS:
        raise ModelError(unknown("method", name, METHODS), "name")
    settings = read(table, METHODS[name].parameters, also=["name"])
    digits = settings.pop("digits")
    return MethodSetup(METHODS[name], settings), digits


AUTOMATIC = MethodSetup.usual("auto")
