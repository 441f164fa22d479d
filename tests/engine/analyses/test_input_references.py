"""Tests that a study file can name each of its inputs, and that the name survives the edits that users make."""

import pytest

from engine.analyses.options import editing as options
from engine.analyses.reading import read_contents
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.reference import find_inputs, reference_to, with_names_followed, with_risks_followed
from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.files.study_file import read_table
from resources import FOLDER
from tests.helpers import law, poisson

RISK = {"frequency": poisson(3), "severity": law("exponential", scale=10)}
LAYERS = [{"attachment": 10, "limit": 10}, {"attachment": 20, "limit": 30}]
STUDY = FrozenTable({"format": 2, "risk": [RISK | {"name": "Fire", "layer": LAYERS}, RISK | {"name": "Motor"}]})
SECOND_LIMIT = FrozenTable({"risk": "Fire", "layer": "30 xs 20", "input": "limit"})


def example(number):
    (path,) = (FOLDER / "examples").glob(f"{number:02}-*.toml")
    return read_table(path)


@pytest.mark.parametrize("number", [7, 10, 11, 13, 14, 16, 18])
def test_each_input_of_an_example_is_found_again_by_its_name_and_no_other_is(number):
    study = read_contents(example(number))
    for varied in inputs_of(study, range(min(len(study.risks), 2))):
        option = {"option": varied.options[0]} if varied.options else {}
        assert [found.key for found in find_inputs(study, reference_to(study, varied.key) | option)] == [varied.key]


def test_a_correlation_is_found_after_the_risks_change_places():
    matrix = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    risks = [RISK | {"name": name} for name in "CBA"]
    total = {"dependence": {"copula": "gaussian", "correlation": matrix}}
    study = read_contents(FrozenTable({"format": 2, "risk": risks, "total": total}))
    (found,) = find_inputs(study, {"risk": "A", "other_risk": "B", "input": "correlation"})
    assert found.value == 0.3


def test_layers_with_one_name_are_told_apart():
    halves = [{"name": "XL", "attachment": 10, "limit": 10, "share": share} for share in (0.3, 0.5)]
    study = read_contents(STUDY.edited(("risk", 0, "layer"), halves))
    shares = [find_inputs(study, {"risk": "Fire", "layer": name, "input": "share"}) for name in ("XL", "XL (2)")]
    assert [[found.value for found in each] for each in shares] == [[0.3], [0.5]]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({"risk": "Marine", "input": "frequency.mean"}, 'risk: the study has no risk named "Marine"'),
        ({"risk": "Fire", "layer": "5 xs 5", "input": "limit"}, 'layer: "Fire" has no layer named "5 xs 5"'),
        ({"risk": "Fire", "input": "severity.sigma"}, 'input: "Fire" has no input named "severity.sigma"'),
        ({"factor": "Economy", "input": "cv"}, 'factor: the study has no factor named "Economy"'),
    ],
)
def test_a_name_that_the_study_lacks_is_refused(reference, message):
    with pytest.raises(ModelError) as refusal:
        find_inputs(read_contents(STUDY), reference)
    assert str(refusal.value) == message


def test_a_name_that_two_risks_share_is_refused():
    with pytest.raises(ModelError, match='2 risks are named "Fire"'):
        find_inputs(read_contents(STUDY.edited(("risk", 1, "name"), "Fire")), SECOND_LIMIT)


@pytest.mark.parametrize(
    ("layers", "name"),
    [
        ([LAYERS[0], {"attachment": 25, "limit": 30}], "30 xs 25"),
        ([LAYERS[0], LAYERS[1] | {"name": "Top"}], "Top"),
        (LAYERS[::-1], "30 xs 20"),
        (LAYERS[1:], "30 xs 20"),
        (LAYERS[:1], "30 xs 20"),  # which has gone, and must not pass to the layer that is left
    ],
)
def test_a_reference_follows_its_layer(layers, name):
    edited = STUDY.edited(("risk", 0, "layer"), layers)
    assert with_names_followed(SECOND_LIMIT, STUDY, edited)["layer"] == name


def test_a_reference_follows_its_layer_in_its_own_option_and_the_name_of_that_option():
    before, second = options.copied(STUDY, "")
    after = options.confined(before, before.edited(("risk", 0, "layer", 1, "limit"), 40), second)
    names = [
        with_names_followed(SECOND_LIMIT.edited(("option",), option), before, after)["layer"]
        for option in ("Option 1", second)
    ]
    assert names == ["30 xs 20", "40 xs 20"]
    renamed = options.renamed(before, second, "Wide")
    assert with_names_followed(SECOND_LIMIT.edited(("option",), second), before, renamed)["option"] == "Wide"


def test_a_reference_follows_each_risk_that_takes_the_place_of_its_own():
    assert [table["risk"] for table in with_risks_followed(SECOND_LIMIT, {"Fire": ["A", "B"]})] == ["A", "B"]
    assert with_risks_followed(SECOND_LIMIT, {"Fire": []}) == [SECOND_LIMIT]
