import json
from pathlib import Path

from benchmarks import spells


def test_the_chapter_prints_the_committed_results():
    results = json.loads(spells.RESULTS.read_text(encoding="utf-8"))
    sizes = {name: len(p["overall"]) for name, p in results.items()}
    assert sizes == {name: case[0] for name, case in spells.CASES.items()}
    chapter = Path(__file__).parents[1] / "chapters" / "unusual-years.ipynb"
    cells = json.loads(chapter.read_text(encoding="utf-8"))["cells"]
    assert any(spells.table(results) in "".join(cell["source"]) for cell in cells)


def test_a_record_of_a_very_late_season_raises_an_alarm():
    assert spells.p_values(0, 1, "spells", {"late": 90})["any year"] == [0.05]
