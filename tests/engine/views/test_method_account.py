"""The account of how a distribution was computed: its method, its error, and the reason for the choice."""

from dataclasses import replace

import pytest

from engine.analyses.reinsurance.tower import summarised
from engine.core.figure import Figure
from engine.model.dependence import Dependence
from engine.solvers import plan
from engine.solvers.plan import Planner
from engine.views.method_account import account_of_distribution, account_sheet, accounts_of
from tests.engine.solvers.test_plan import DISCRETE, GROSS, LAYER, QUESTION, SMOOTH, net, total


def summary_of(loss, forced=None):
    return summarised("Loss", Planner(QUESTION).solve(loss, forced), QUESTION)


@pytest.mark.parametrize(
    ("loss", "method", "error", "reason"),
    [
        (net(DISCRETE, LAYER), "Transform inversion", "are exact|significant digits", "only a few different amounts"),
        (total(GROSS, Dependence("comonotonic")), "Sum of quantiles", "sum of the numerical errors", "rise and fall"),
        (total(GROSS, Dependence("gaussian", -0.3)), "Quasi-random", "99.9% confidence", "No method without sampling"),
        (total(GROSS, Dependence("gaussian", 0.3, simulations=5000)), "Monte Carlo", "95% confidence", "study asks"),
    ],
)
def test_an_account_follows_the_solver_that_the_plan_chose(loss, method, error, reason):
    (account,) = accounts_of({"Net": summary_of(loss)})
    assert account.subject == "Net" and account.method.startswith(method) and reason in account.reason
    assert any(words in account.error for words in error.split("|"))


def test_distributions_that_were_computed_alike_share_an_account():
    alike = summary_of(net(SMOOTH, LAYER))
    chosen = summary_of(net(SMOOTH, LAYER), plan.NET_METHODS["fft"])
    shared, other = accounts_of({"Gross": alike, "Ceded": chosen, "Net": replace(alike, description="Other settings")})
    assert (shared.subject, other.subject) == ("Gross and Net", "Ceded")
    assert shared.details.endswith("Net: Other settings.")
    assert "study asks" in other.reason and "distance from a more accurate answer" in other.error
    assert [row[0] for row in account_sheet([shared, other]).rows] == ["Gross and Net", "Ceded"]


@pytest.mark.parametrize(
    ("error", "words"),
    [(0, "are exact"), (0.002, "at least 4 significant"), (0.312, "within 0.4%"), (200, "as large as the figures")],
)
def test_the_stated_size_of_the_error_covers_the_worst_figure(error, words):
    distribution = Planner(QUESTION).solve(net(DISCRETE, LAYER)).distribution
    assert words in account_of_distribution("Net", distribution, [Figure(5.0), Figure(100.0, error)]).error


def test_a_method_that_was_chosen_for_two_reasons_is_explained_once():
    first, second = accounts_of({"Ceded": summary_of(net(DISCRETE, LAYER)), "Net": summary_of(net(SMOOTH, LAYER))})
    assert "Laplace transform" in first.method and second.method == "Transform inversion, as above."
    assert first.reason != second.reason
