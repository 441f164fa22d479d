"""The list of the methods that compute one risk's distribution, with the settings of each.

`read_method` turns the [method] table of a study into a `MethodSetup`, whose `solve` runs the method and returns its
figures. The window builds its menu of methods, and its form of settings, from `METHODS`.
"""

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
from engine.distributions.technique import CHOSEN_BY_USER, DISTANCE_ERROR, Technique
from engine.errors import ModelError, quoted, unknown, within
from engine.methods import approximations
from engine.methods.auto.totals import automatic
from engine.methods.request import DISCRETISATION, MAX_LATTICE, SPLIT, STEP, Request
from engine.model.compound import ClaimSum, Compound
from engine.model.event_years import EventYears
from engine.model.inflated import AnyCompound
from engine.model.moments import add
from engine.model.uncertain.total import UncertainSum
from engine.numerics import limits_allowed

_ONLY_GENERAL_METHODS = "only the automatic method and Monte Carlo"


def _lazy(module: str, name: str) -> Callable[..., Any]:
    """Return a function of a method's module that is imported at first use, which keeps start-up quick."""
    return lambda *args, **kwargs: getattr(import_module(f"engine.methods.{module}"), name)(*args, **kwargs)


def _simplest(compound: AnyCompound, annual: Compound | None) -> tuple[AnyCompound, Compound | None]:
    """Return the claims and the annual total. One that stands alone is one claim, and is returned as that."""
    return (annual, None) if annual and not compound.claims else (compound, annual)


@dataclass(frozen=True)
class Method:
    """One way to compute a risk's distribution."""

    name: str  # as it is written in a study file
    label: str  # as it is shown
    summary: str  # a sentence for the user on how it works
    compute: Callable[..., LossDistribution]  # takes a `Request`, and the settings by name
    settings: tuple[Parameter, ...] = ()
    obstacle: Callable[[ClaimSum], str | None] = lambda _: None  # says why it cannot serve a plain sum of claims
    moments_needed: int = 0  # how many of the loss's moments must be finite
    follows_annual_total: bool = False  # whether it can add an annual total to the claims
    own_errors: bool = False  # whether it states its errors; otherwise they are measured from the automatic answer
    approximate: bool = False  # whether it is excused from the digits asked for

    def objection(self, compound: AnyCompound, annual: Compound | None = None) -> str | None:
        """Return why the method cannot serve some claims and any annual total beside them, or None if it can."""
        compound, annual = _simplest(compound, annual)
        if isinstance(compound, EventYears):
            compound = compound.one_claim
        if isinstance(compound, UncertainSum):
            return (
                None
                if self.own_errors
                else (f"{_ONLY_GENERAL_METHODS} can handle the uncertain parameters of this model")
            )
        if not isinstance(compound, ClaimSum):
            return (
                None
                if self.own_errors
                else (f"{_ONLY_GENERAL_METHODS} can handle a shared factor that scales the claim sizes")
            )
        if annual and not self.follows_annual_total:
            return (
                "only the automatic method, Monte Carlo and approximations by moments can handle losses that are "
                "entered as an annual total"
            )
        if self.moments_needed:
            moments = add([compound.moments, annual.moments]) if annual else compound.moments
            return approximations.needs_moments(self.moments_needed)(moments)
        return self.obstacle(compound)

    @property
    def technique(self) -> Technique | None:
        """Its explanation for the user, or None if the distribution that it returns has a better one."""
        return None if self.own_errors else Technique(self.label, self.summary, DISTANCE_ERROR, CHOSEN_BY_USER)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """All that its table in a study may hold, apart from the name."""
        return (DIGITS, *self.settings)


SEED = Parameter("seed", "Seed", Range(0, 2**53), kind="integer", absent="1", default=1)
SIMULATIONS = Parameter("simulations", "Years", Range(10, 1e10), kind="integer", absent="automatic")
_FFT_SETTINGS = (
    Parameter("points", "Points M", Range(8, MAX_LATTICE), kind="integer", absent="automatic"),
    Parameter(
        "tilt",
        "Tilt θM",
        Range(0, 60),
        help="Damps the probability that wraps round the end of the grid. Enter 0 for no damping.",
        absent="20",
        default=20.0,
    ),
    Parameter("tail", "Claims past M", kind="choice", absent="drop", default="drop", choices=("drop", "absorb")),
)
_INTEGRATION_SETTINGS = (
    Parameter(
        "cycles",
        "Cycles K",
        Range(1, 2**15),
        help="The integral is cut off after this many cycles, at 2Kπ.",
        kind="integer",
        absent="automatic",
    ),
    Parameter(
        "subdivisions",
        "Subdivisions",
        Range(1, 16),
        help="The fewest parts into which each half-cycle of the integral is divided.",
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
    help="The simulation stops once the error of VaR is below this percentage of VaR.",
    absent="none",
    percent=True,
)


def _approximation(name: str, kind: type[approximations.Approximation], summary: str, moments: int) -> Method:
    """Return the method for a closed-form approximation that needs so many finite moments."""
    label = f"{kind.label} approximation"
    by_moments = not issubclass(kind, approximations.SingleLoss)
    return Method(name, label, summary, kind, moments_needed=moments, follows_annual_total=by_moments, approximate=True)


METHODS = {
    method.name: method
    for method in (
        Method(
            "auto",
            "Automatic",
            "Chooses its own settings to reach the accuracy asked for.",
            lambda request: request.reference,
            follows_annual_total=True,
            own_errors=True,
        ),
        Method(
            "panjer",
            "Panjer recursion",
            "Computes the probability of each total from those of smaller totals.",
            _lazy("panjer", "compute"),
            (STEP, DISCRETISATION, SPLIT),
            _lazy("panjer", "obstacle"),
        ),
        Method(
            "fft",
            "FFT",
            "Sums claims by a Fourier transform.",
            _lazy("fft", "compute"),
            (STEP, DISCRETISATION, *_FFT_SETTINGS),
        ),
        Method(
            "integration",
            "Direct integration",
            "Finds each probability by integrating the characteristic function.",
            _lazy("integration", "Integration"),
            _INTEGRATION_SETTINGS,
            _lazy("integration", "obstacle"),
        ),
        Method(
            "convolution",
            "Plain convolution",
            "Averages the distributions of the total of 0, 1, 2, … claims.",
            _lazy("convolution", "compute"),
            (STEP, DISCRETISATION),
            _lazy("convolution", "obstacle"),
        ),
        Method(
            "volterra",
            "Continuous recursion",
            "Solves the continuous form of Panjer's recursion for the density.",
            _lazy("volterra", "compute"),
            (STEP,),
            _lazy("volterra", "obstacle"),
        ),
        Method(
            "monte_carlo",
            "Monte Carlo",
            "Simulates years at random. Each ± is a 95% confidence interval.",
            _lazy("monte_carlo", "compute"),
            (SIMULATIONS, _PRECISION, SEED),
            follows_annual_total=True,
            own_errors=True,
        ),
        _approximation(
            "normal", approximations.Normal, "Uses a normal distribution with the right mean and variance.", 2
        ),
        _approximation(
            "normal_power", approximations.NormalPower, "Corrects the normal approximation for skewness.", 3
        ),
        _approximation(
            "translated_gamma",
            approximations.TranslatedGamma,
            "Uses a shifted gamma with the right mean, variance and skewness.",
            3,
        ),
        _approximation(
            "single_loss", approximations.SingleLoss, "Assumes that a bad year comes from one large claim alone.", 0
        ),
        _approximation(
            "single_loss_corrected",
            approximations.CorrectedSingleLoss,
            "Treats a bad year as one large claim plus the mean of the others.",
            1,
        ),
    )
}


@dataclass(frozen=True)
class MethodSetup:
    """A method with the value of each of its settings."""

    method: Method
    settings: Mapping[str, Any]

    @classmethod
    def usual(cls, name: str) -> MethodSetup:
        """Return the method of this name with its default settings."""
        setup, _ = read_method({"name": name})
        return setup

    @limits_allowed
    def solve(self, name: str, compound: AnyCompound, question: Question, annual: Compound | None = None) -> Summary:
        """Run the method on the risk with this name, and return the figures that the question asks for."""
        method = self.method
        compound, annual = _simplest(compound, annual)
        # The other methods are measured against the automatic one, so that needs a digit to spare.
        spare_digits = 0 if method.name == "auto" else 1
        parts = [compound, annual] if annual else [compound]
        reference = automatic(parts, question.effort.with_digits(question.digits + spare_digits))
        against = None if method.own_errors else reference
        # The events of a year loss table are not independent, so a method is given the year's total as one claim.
        model = compound.one_claim if isinstance(compound, EventYears) else compound
        with measuring():
            with within("method"):
                distribution = self._compute(Request(model, reference, question, annual))
            return measure(
                name, method.name, distribution, question, against, method.approximate, technique=method.technique
            )

    def _compute(self, request: Request) -> LossDistribution:
        if reason := self.method.objection(request.model, request.annual):
            raise ModelError(f"the method {quoted(self.method.name)} does not apply: {reason}", "name")
        if STEP in self.method.settings and self.settings["step"] is None:
            request = request.within_reach()
        return self.method.compute(request, **self.settings)


def read_method(table: Any) -> tuple[MethodSetup, int]:
    """Return the method that a study's [method] table sets up, and the digits that the table asks for."""
    name = as_table(table).get("name", "auto")
    if not isinstance(name, str):
        raise ModelError(f"must be a name, not {quoted(name)}", "name")
    if name not in METHODS:
        raise ModelError(unknown("method", name, METHODS), "name")
    settings = read(table, METHODS[name].parameters, also=["name"])
    digits = settings.pop("digits")
    return MethodSetup(METHODS[name], settings), digits


AUTOMATIC = MethodSetup.usual("auto")
