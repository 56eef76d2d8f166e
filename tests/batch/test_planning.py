from PIL import Image

from helpers import page_xml
from hwstage.batch.planning import plan
from hwstage.limits import DEFAULT_LIMITS


def stems(folder, files, inputs, out="out"):
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith((".xml", ".txt")):
            (folder / name).write_text(page_xml("") if name.endswith(".xml") else "notes", "utf-8")
        else:
            Image.new("L", (4, 4)).save(folder / name)
    return [task.stem for task in plan([folder / name for name in inputs], folder / out, DEFAULT_LIMITS)]


def test_a_tree_is_mirrored_without_what_is_no_page(tmp_path):
    files = ["in/a.png", "in/box 1/b.v2.jpg", "in/notes.txt", "in/.hidden.png", "in/out/a.print.png"]
    assert stems(tmp_path, files, ["in", "in/a.png"], "in/out") == ["a", "box 1/b.v2"]


def test_an_image_with_a_layout_file_is_done_once(tmp_path):
    assert stems(tmp_path, ["in/a.png", "in/a.xml", "in/b.png", "in/page/b.xml"], ["in"]) == ["a", "page/b"]


def test_inputs_of_one_stem_get_stems_of_their_own(tmp_path):
    files = ["x/scan.png", "x/scan.jpg", "y/Scan.jpg"]
    assert stems(tmp_path, files, files) == ["scan", "scan.jpg", "Scan.jpg-2"]


def test_no_output_is_an_input(tmp_path):
    files = ["out/scan.png", "out/scan.print.png"]
    assert stems(tmp_path, files, files) == ["scan.png", "scan.print"]


def test_results_among_the_inputs_are_not_taken_for_pages(tmp_path):
    assert stems(tmp_path, ["in/a.png", "in/a.print.png", "in/a.page.xml"], ["in"], "in") == ["a"]
