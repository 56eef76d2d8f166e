import pytest

import hwstage
from hwstage_layout.segmenter import LayoutUnits


@pytest.mark.parametrize(("level", "lines"), [("word", [0, 0, 0, 1]), ("line", [0, 1])])
def test_the_files_own_elements_are_the_units(level, lines, laid_out):
    assert LayoutUnits(level).segment(next(hwstage.read_pages(laid_out))).lines.tolist() == lines


def test_a_shipped_classifier_labels_them(laid_out):
    recipe = hwstage.Recipe("layout", ["pseudolines"], "svm", model=hwstage.load_recipe("pseudolines").model)
    assert hwstage.separate(laid_out, recipe).scores.argmax(1).tolist() == [1, 1, 2, 1]
    with pytest.raises(hwstage.InputError, match="needs a PAGE, hOCR or ALTO file"):
        hwstage.separate(laid_out.with_suffix(".png"), recipe)
