"""Every data file of the package has the script that makes it."""

from pathlib import Path

from orbitf._constants import DATA_FOLDER


def test_a_script_names_each_data_file():
    scripts = (Path(__file__).parents[2] / "validation" / "data_sources").glob("make_*.py")
    text = "".join(script.read_text(encoding="utf-8") for script in scripts).lower()
    assert [path.name for path in DATA_FOLDER.iterdir() if path.stem not in text] == []
