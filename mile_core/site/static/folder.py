"""Writing into a folder without ever replacing a file that is someone else's."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mile_core.errors import MileError

MANIFEST = "mile-site.json"
_SIGNATURE = {"made_by": "mile site"}
_DRAFT = ".mile-draft-"
# What the file managers of macOS, Windows and Linux leave, unseen, in a folder that they show.
_LITTER = (".ds_store", "._", ".localized", "icon\r", "thumbs.db", "desktop.ini", ".directory")


@contextmanager
def draft_of(folder: Path) -> Iterator[Path]:
    """An empty folder, whose files replace the site in `folder` if all goes well."""
    is_new = not folder.exists()
    old = _files_made(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for abandoned in folder.glob(f"{_DRAFT}*"):
        shutil.rmtree(abandoned)
    # Not by `mkdtemp`: on Windows, its files stay their owner's alone wherever they are moved.
    draft = folder / f"{_DRAFT}{os.getpid()}"
    draft.mkdir()
    try:
        yield draft
        _publish(draft, folder, old)
    finally:
        shutil.rmtree(draft)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _files_made(folder: Path) -> set[str]:
    if folder.is_file():
        raise MileError(f"{folder} is a file. Name a new folder for the site.")
    names = [each.name.lower() for each in folder.iterdir()] if folder.exists() else []
    if all(name.startswith((_DRAFT, *_LITTER)) for name in names):
        return set()
    with suppress(OSError, ValueError, KeyError, TypeError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["made_by"] == _SIGNATURE["made_by"]:
            return set(manifest["files"])
    raise MileError(
        f"{folder} holds files, and “mile site” did not make it, so it is left alone. Name a new "
        "or empty folder."
    )


def _files_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def _publish(draft: Path, folder: Path, old: set[str]) -> None:
    new, present = _files_in(draft), _files_in(folder)
    if foreign := sorted(new & present - old):
        raise MileError(
            f"{folder / foreign[0]} is not one of the site's own files, and the site needs its "
            "name. Move it away."
        )

    def record(files: set[str]) -> None:
        manifest = json.dumps(_SIGNATURE | {"files": sorted(files)}, indent=0)
        (folder / MANIFEST).write_text(manifest, encoding="utf-8")

    record(old | new)  # If this is cut short, the next run still knows all of its own files.
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).replace(folder / name)
    for name in old & present - new:
        (folder / name).unlink()
        with suppress(OSError):  # Unless it is empty.
            (folder / name).parent.rmdir()
    record(new)
