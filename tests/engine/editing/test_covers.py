"""The covers on a total stay on the same risks through every edit of those, and are typed and pasted in a grid."""

import pytest

import engine
from engine.analyses.portfolio.cover_editing import account_of_removal
from engine.analyses.portfolio.cover_rows import CoverRows
from engine.core.frozen import FrozenTable
from engine.editing.risks import with_name, with_one_replaced, with_risks
from tests.engine.editing.test_pasting import paste
from tests.helpers import LOGNORMAL, poisson

NAMES = ["Fire", "Fire, theft and more", "Flood"]
RISKS = [{"name": name, "frequency": poisson(1), "severity": LOGNORMAL} for name in NAMES]
COVERS = [
    {"risks": ["Fire", "Flood"], "attachment": 1, "limit": 4, "price": 2, "options": ["A"]},
    {"risks": ["Flood"], "annual_deductible": 9, "options": ["B"]},
]
DRAFT = FrozenTable({"format": 2, "risk": RISKS, "total": {"layer": COVERS}})


def covered(draft):
    engine.Study(draft)  # which checks it
    return [cover.get("risks") for cover in draft.plain()["total"]["layer"]]


def test_covers_follow_a_risk_that_is_renamed_or_split_but_not_a_copy():
    assert covered(with_name(DRAFT, 2, "Water")) == [["Fire", "Water"], ["Water"]]
    assert covered(with_name(DRAFT, 2, None)) == [["Fire", "Risk 3"], ["Risk 3"]]
    parts = [RISKS[2] | {"name": name} for name in ("River", "Sea")]
    assert covered(with_one_replaced(DRAFT, 2, parts)) == [["Fire", "River", "Sea"], ["River", "Sea"]]
    assert covered(with_risks(DRAFT, [*RISKS, parts[0]], [0, 1, 2, 2])) == covered(DRAFT)


def test_covers_follow_two_risks_that_swap_names():
    assert covered(with_risks(DRAFT, RISKS[::-1], [0, 1, 2])) == [["Flood", "Fire"], ["Fire"]]


def test_a_cover_never_passes_to_another_risk_of_the_same_name():
    with pytest.raises(engine.ModelError, match=r"unknown risk .Flood."):
        covered(with_name(with_name(DRAFT, 2, NAMES[1]), 2, "Water"))


def test_a_removed_risk_leaves_its_covers_and_every_option_stays():
    draft = with_risks(DRAFT, RISKS[:2], [0, 1])
    assert covered(draft) == [["Fire"]]
    assert draft.at(("total", "layer", 0, "outdated_price"))
    assert draft["options"] == ("A", "B")
    assert account_of_removal(DRAFT, {"Flood"}) == [
        'The cover "4 xs 1" in "A" no longer covers Flood. Its quote was for more risks, so enter a new one.',
        'The cover "Unlimited xs 9 stop-loss" in "B" covered only Flood, so it has been removed too.',
    ]
    assert account_of_removal(DRAFT, {NAMES[1]}) == []


@pytest.mark.parametrize(
    ("text", "risks"),
    [("flood + fire", ["Flood", "Fire"]), ("Fire, theft and more, and Flood", NAMES[1:]), ("All", None)],
)
def test_a_pasted_cover_names_its_risks(text, risks):
    study, _ = paste(f"Lines\tLimit per claim\tRetention each loss\n{text}\t5\t10", CoverRows(DRAFT, "B"), line=1)
    new = study["total"]["layer"][-1]
    assert (new.get("risks"), new["limit"], new["attachment"]) == (risks, 5, 10)


@pytest.mark.parametrize(
    ("text", "reason"),
    [("Risks\tShare\nFire, Flod\t1", "unknown risk .Flod."), ("Risks\tLimit\nFire\t1", "could be .limit per claim.")],
)
def test_an_unclear_cover_is_refused(text, reason):
    with pytest.raises(engine.ModelError, match=reason):
        paste(text, CoverRows(DRAFT, "A"))
