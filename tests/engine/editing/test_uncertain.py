"""Edits carry the laws of uncertain parameters along, or remove them with a note."""

import pytest

import engine
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.splitting import split
from engine.core.frozen import FrozenTable
from engine.editing.families import with_component
from engine.editing.risks import with_risks
from engine.editing.small_claims import with_large_claims
from engine.editing.uncertain import families_for, first_law, with_law, with_laws_followed
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.uncertain.naming import drawable, typed_laws
from engine.model.uncertain.reading import read_uncertainty
from tests.helpers import law, poisson

LAW = law("uniform", low=2, high=3)
RISK = FrozenTable(
    {
        "name": "Fire",
        "frequency": poisson(3),
        "severity": law("gamma", shape=2, scale=2),
        "uncertain": {"frequency": {"mean": LAW}, "severity": {"shape": LAW}},
    }
)
CLAIMS = {"amounts": [1, 2, 3, 5, 8, 13], "years": [2020, 2021] * 3, "columns": {"Line": ["A"] * 3 + ["B"] * 3}}


def edited(before, after):
    draft, note = with_laws_followed(*(FrozenTable({"format": 2, "risk": [risk]}) for risk in (before, after)))
    engine.Study(draft)
    return draft["risk"][0], note


@pytest.mark.parametrize(
    ("key", "table", "lost"),
    [
        ("severity", law("gamma", shape=5, scale=1), ""),
        ("frequency", law("negative_binomial", mean=3, variance=9), ""),
        ("severity", law("pareto", shape=2, scale=2), "Severity: shape"),
        ("severity", law("gamma", mean=4, sd=2), "Severity: shape"),
        ("frequency", law("geometric", p=0.5), "Frequency: mean count"),
    ],
)
def test_a_law_stays_only_while_its_parameter_means_the_same(key, table, lost):
    risk, note = edited(RISK, RISK.edited((key,), table))
    assert lost in note and bool(note) == bool(lost)
    assert set(risk["uncertain"]) == {"frequency", "severity"} - ({key} if lost else set())


def test_the_tick_goes_with_the_claims_and_all_goes_with_the_model():
    before = RISK.edited(("claims",), CLAIMS).edited(("uncertain", "from_claims"), True)
    risk, note = edited(before, before.edited(("claims",), None))
    assert risk == RISK and "the fit's uncertainty from Fire" in note
    risk, note = edited(before, with_large_claims(before.edited(("annual",), law("gamma", mean=9, sd=1)), False))
    assert "uncertain" not in risk and all(word in note for word in ("fit's", "mean count", "shape"))


def test_a_mixture_loses_only_the_law_of_the_component_that_goes():
    mixture = FrozenTable(law("mixture", weights=[0.5, 0.5], components=[RISK["severity"]] * 2))
    before = RISK.edited(("severity",), mixture).edited(("uncertain",), None)
    for index in (0, 1):
        before = with_law(before, ("severity", "components", index, "shape"), LAW)
    risk, note = edited(before, before.edited(("severity",), with_component(mixture, add=False)))
    assert list(typed_laws(risk)) == [("severity", "components", 0, "shape")] and "component 2" in note


def test_risks_that_are_moved_and_copied_keep_their_laws():
    other = RISK.edited(("name",), "Wind").edited(("severity", "family"), "pareto")
    study = FrozenTable({"format": 2, "risk": [RISK, other]})
    for risks, origins in (([other, RISK], [1, 0]), ([RISK, RISK.edited(("name",), "Copy"), other], [0, 0, 1])):
        draft = with_risks(study, risks, origins)
        assert with_laws_followed(study, draft) == (draft, "")


def test_a_split_keeps_the_tick_and_says_that_it_drops_the_priors():
    risk = RISK.edited(("claims",), CLAIMS).edited(("uncertain", "from_claims"), True)
    parts = split(risk, Claims.read(risk["claims"]), "Line")
    assert [dict(part["uncertain"]) for part in parts.risks] == [{"from_claims": True}] * 2
    assert "uncertain parameters could not be divided" in parts.notes[0]


def test_the_first_law_of_every_kind_suits_every_parameter():
    examples = [("frequency", family) for family in FREQUENCIES] + [("severity", family) for family in SEVERITIES]
    for key, family in examples:
        risk = RISK.edited(("uncertain",), None).edited((key,), family.example())
        for place, parameter in drawable(risk).items():
            for kind in families_for(parameter) if place[0] == key else ():
                if risk.at(place, 0) > 0 or kind not in ("gamma", "lognormal"):
                    assert read_uncertainty(with_law(risk, place, first_law(risk, place, parameter, kind))).priors


def test_a_new_prior_takes_no_number_from_a_model_that_has_claims():
    place = ("severity", "shape")
    for family in families_for(parameter := drawable(RISK)[place]):
        _, *numbers = first_law(RISK.edited(("claims",), CLAIMS), place, parameter, family).values()
        assert set(numbers) - {"2 in 3"} == {""}
