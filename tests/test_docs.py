"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from mile_core.site.lessons import read_lesson

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, capsys):
    examples = [code for code in blocks(page, "python") if "dask" not in code]
    exec("\n".join(examples), {})
    assert re.search(r"\d", capsys.readouterr().out)


def test_the_example_lesson_is_a_lesson(tmp_path):
    (text,) = blocks(ROOT / "docs" / "lecturers.md", "markdown")
    (tmp_path / "04a-effects.md").write_text(text, encoding="utf-8")
    assert read_lesson(tmp_path / "04a-effects.md").slug == "effects"


def test_every_link_has_a_target():
    for page in PAGES:
        for file, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
                assert anchor in [h.lower().replace("`", "").replace(" ", "-") for h in headings]
