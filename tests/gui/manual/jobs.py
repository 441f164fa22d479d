"""The steps of each worked example in the manual, for the tests of its text and for the script that takes its pictures.

`JOBS` has a function for each page. When a page's steps change, change its function to match.
"""

import re
import tomllib

from gui.forms.grid import EditGrid
from tests.gui.user import until
from tests.helpers import ROOT


def readme_study():
    """Return the table of the study that the README prints."""
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    return tomllib.loads(text)


def enter_model(reader, count, mean, deviation):
    """Start a study of Poisson claims with lognormal sizes."""
    reader.menu("File", "New")
    reader.wait()
    reader.set("Mean count", count)
    reader.set("Given by", "Mean and SD")
    reader.wait()
    reader.set("Mean", mean)
    reader.set("Standard deviation", deviation)


def one_risk(reader):
    enter_model(reader, "25", "40k", "120k")
    reader.set("Confidence levels", "1 in 10, 1 in 200")
    reader.look("one-risk", reader.window.panel, reader.window.headline, reader.window.tabs.current)


def claims(reader):
    reader.menu("File", "New")
    reader.wait()
    reader.set("Confidence levels", "1 in 200")
    reader.open_claims("synthetic-claims.csv")
    reader.look()
    reader.view("Severity fits")
    reader.set("Threshold", "10k")
    reader.wait()
    reader.click("Generalised Pareto")
    reader.look()
    reader.view("Frequency fits")
    reader.click("Negative binomial")
    reader.look()
    reader.press("Use this model")
    reader.view("Tests")
    reader.look()
    reader.view("Severity fits")
    reader.look("claims")
    reader.export_report()


def retention(reader):
    reader.example("Two retentions compared")
    reader.page("Reinsurance", "Layers")
    reader.look()
    reader.view("Options")
    reader.look("retention")


def capital(reader):
    reader.example("A company's capital")
    reader.page("Portfolio", "Risks")
    reader.page("Result")
    reader.look()
    reader.view("What lowers the capital")
    reader.look()
    reader.view("Who uses the capital")
    reader.look("capital")


def board(reader):
    reader.example("A company's capital")
    reader.page("Stresses")
    reader.pick("Add a stress", "Claims inflation up 10%")
    reader.pick("Add a stress", "Stronger dependence")
    reader.look("board")
    reader.export_report()


def uncertainty(reader):
    reader.example("Forty losses and an expert")
    reader.page("Uncertainty", "Effect on this risk")
    reader.look()
    reader.view("Prior and posterior")
    reader.look("uncertainty")


def renewal(reader):
    reader.example("A motor treaty renewal")
    reader.page("Data", "Triangles")
    reader.view("Index and exposure")
    reader.page("Reinsurance", "Layers")
    reader.look()
    reader.view("Prices")
    reader.look()
    reader.view("Experience")
    reader.look("renewal")
    reader.view("Risk transfer")
    reader.look()
    reader.action("File", "Compare with study")


def no_claims(reader):
    reader.example("Exposure rating of a property profile (synthetic)")
    reader.page("Tables")
    reader.page("Reinsurance", "Layers")
    reader.look("profile")
    reader.example("Windstorm by an event loss table (synthetic)")
    reader.page("Tables")
    reader.page("Reinsurance", "Return periods")
    reader.look("catastrophe")


def funding(reader):
    enter_model(reader, "40", "50k", "150k")
    reader.scroll()
    reader.press("Settlement and discounting")
    reader.wait()
    reader.scroll()
    reader.set("Payment pattern", "50%, 30%, 20%")
    reader.set("Discount rate", "4%")
    reader.page("Reinsurance", "Layers")
    reader.press("Add layer")
    reader.wait()
    for k, (terms, premium) in enumerate([("250k", "560k"), ("500k", "330k"), ("1m", "170k")]):
        if k:
            reader.press("Copy to a new option")
            reader.wait()
        (grid,) = reader.seen(EditGrid)
        reader.fill(grid, 0, "Attachment", f"unlimited xs {terms}")
        reader.fill(grid, 0, "Quoted premium", premium)
        reader.wait()
    reader.view("Funding")
    reader.look("funding", reader.window.tabs.current)


def ruin(reader):
    enter_model(reader, "25", "40k", "120k")
    reader.page("Ruin")
    reader.press("Add a ruin analysis")
    reader.wait()
    reader.set("Loading", "20%")
    reader.set("Capitals", "1m, 2m, 5m")
    reader.set("Target chances", "0.5%")
    reader.set("Horizons", "1, 10")
    reader.look("ruin")


def lesson(reader):
    reader.menu("Lessons", "1. A compound sum, step by step")
    until(lambda: reader.window.lessons and reader.window.lessons.lesson)
    reader.look()
    panel = reader.window.lessons
    reader.entries.add("34")
    reader.user.type(panel.quiz.answer, None, "34")
    reader.wait()
    reader.set("Mean count", "20")
    reader.look("lesson", reader.window.centralWidget(), panel)
    panel.next.click()
    reader.wait()
    reader.action("View", "Presentation mode")


JOBS = {
    "example-one-risk": one_risk,
    "example-claims": claims,
    "example-retention": retention,
    "example-capital": capital,
    "example-board": board,
    "example-uncertainty": uncertainty,
    "example-renewal": renewal,
    "example-no-claims": no_claims,
    "example-funding": funding,
    "example-ruin": ruin,
    "example-lesson": lesson,
}
