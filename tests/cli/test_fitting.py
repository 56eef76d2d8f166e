import json
import re

import pytest
from PIL import Image

from helpers import cli, element, laid_out


def test_train_adapts_and_reports_then_evaluate_and_explain_take_its_model(labelled, tmp_path):
    (tmp_path / "cut.xml").write_text("<PcGts>")
    done = cli("train", labelled, tmp_path / "cut.xml", "-o", tmp_path / "mine.hwm", status=1)
    assert "cut.xml: it is damaged" in done.stderr
    assert re.search(r"before +after\nhandwriting found +9\d\.\d\d +(9\d|100)\.\d\d\nprint erased", done.stdout)
    table = cli("evaluate", labelled, "--model", tmp_path / "mine.hwm", "--json", tmp_path / "e.json").stdout
    figures = json.loads((tmp_path / "e.json").read_text())
    assert list(figures) == ["pixel", "word", "line", "zone"]
    assert f"{100 * figures['pixel']['classes']['handwriting']['recall']:.2f}" in table
    assert f"{labelled.name}: 3 pages" in cli("explain", tmp_path / "mine.hwm").stdout


def test_a_mistyped_class_is_named_and_rules_alone_make_no_model(tmp_path):
    note = element("TextRegion", "r", (0, 0, 1099, 130), attributes='custom="structure {type:Marginalia;}"')
    path = laid_out(tmp_path, note + element("SeparatorRegion", "s", (0, 500, 1099, 759)))
    said = cli("train", path, "-o", tmp_path / "m.hwm", "--class", "Marginal=handwritten", status=1).stderr
    assert "no element has the tag Marginal; did you mean Marginalia?" in said
    assert "no text on these pages is labelled" in said and said.endswith("they have: Marginalia\n")
    assert not (tmp_path / "m.hwm").exists()


def test_set_changes_what_is_fitted(labelled, tmp_path):
    cli(
        "train",
        labelled,
        "-o",
        tmp_path / "m.hwm",
        "--recipe",
        "bonsai",
        "--set",
        "classifier.depth=1",
        "--set",
        "classifier.rounds=4",
    )
    told = cli("explain", tmp_path / "m.hwm").stdout
    assert re.search(r"Tree 1 of 4\n  if \w+ <= \S+: \w+ \S+\n  if \w+ > \S+: \w+ \S+\n\n", told)
    assert "Uses of each feature" in told and "ANOVA" in told


@pytest.mark.parametrize(("recipe", "count"), [("nullspace", 2), ("iterated", 1)])
def test_explain_draws_features_and_errors(recipe, count, tmp_path):
    cli("explain", recipe, "-o", tmp_path)
    pictures = [Image.open(path) for path in tmp_path.glob("*.png")]
    assert len(pictures) == count and all(len(picture.getcolors(1 << 20)) > 20 for picture in pictures)
