"""The folder that `mile site` writes, as a file manager and a colleague find it."""

import os
import stat
import sys

import pytest

from mile_core import MileError
from mile_core.site.static.folder import draft_of


@pytest.mark.parametrize("litter", [".DS_Store", "._notes", "Thumbs.db", "desktop.ini"])
def test_a_file_managers_litter_leaves_a_folder_empty_and_is_left_alone(tmp_path, litter):
    (tmp_path / litter).write_text("litter")
    with draft_of(tmp_path) as draft:
        (draft / "index.html").touch()
    assert {each.name for each in tmp_path.iterdir()} == {litter, "index.html", "mile-site.json"}


def test_another_hidden_file_is_someones_own(tmp_path):
    (tmp_path / ".htaccess").touch()
    with pytest.raises(MileError, match="did not make it"), draft_of(tmp_path):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="There the mode shows only as an ACL.")
def test_the_draft_is_not_private_since_on_windows_its_files_would_stay_so(tmp_path):
    usual = os.umask(0o022)
    try:
        with draft_of(tmp_path) as draft:
            assert stat.S_IMODE(draft.stat().st_mode) == 0o755
    finally:
        os.umask(usual)
