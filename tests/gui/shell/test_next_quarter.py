"""Next quarter's refresh of the example renewal, in a real window: a newer file, a refit, and the change."""

import csv

from resources import FOLDER
from tests.gui.inspection import cut_off

CLAIMS = "risk", 0, "claims"


def write_next_quarter(claims, path):
    """Write the listing again with each open claim 5% higher at the end of March, and one claim of the new year."""
    columns = claims["columns"]
    rows = list(
        zip(columns["Claim"], claims["years"], columns["Valued"], columns["Status"], claims["amounts"], strict=True)
    )
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Claim", "Date of loss", "Valued", "Status", "Incurred"])
        for name, year, valued, status, amount in rows:
            writer.writerow([f"M{name}", f"{year}-06-15", f"{valued}-12-31", status, amount])
            if valued == 2024 and status == "Open":
                writer.writerow([f"M{name}", f"{year}-06-15", "2025-03-31", status, round(1.05 * amount)])
        writer.writerow(["M999", "2025-02-03", "2025-03-31", "Open", 800_000])


def test_a_newer_file_keeps_the_choices_and_leads_to_the_change_in_price(user, tmp_path):
    user.window.open_path(FOLDER / "examples" / "20-a-motor-renewal.toml")  # as a file, since claims replace an example
    user.settle()
    headline = user.window.headline
    before = user.document.draft.at(CLAIMS)
    write_next_quarter(before, tmp_path / "march.csv")
    assert headline.notes.to_changes.isHidden()

    user.window.open_claims(tmp_path / "march.csv")
    user.settle()
    after = user.document.draft.at(CLAIMS)
    assert user.document.error is None and after["last_year"] == 2024
    assert all(after[key] == before[key] for key in ("development", "reported", "index", "exposures", "threshold"))
    assert "is incomplete. The fit leaves out that year" in user.page("Data").kept.notes.text()
    assert cut_off(user) == []

    headline.notes.refit.click()
    user.settle()
    headline.notes.to_changes.click()
    user.settle()
    bridge = user.window.changes.bridge
    assert bridge.new.value > bridge.old.value
    assert [step.label for step in bridge.steps] == ["Frequency", "Severity"]
