"""A study's finished replicates, a file each, with the settings that made them."""

import json
import os
import secrets
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rmpp.study.fingerprint import fingerprint
from rmpp.study.trial import Record, Trial


class Folder:
    """Every file carries its settings, so one copied in from another study is refused too."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser()
        if self._path.exists() and not self._path.is_dir():
            raise NotADirectoryError(f"{path} is a file. A study needs a folder of its own.")
        self._files = {file: _read(file) for file in sorted(self._path.glob("replicate-*.json"))}
        self._settings: dict[str, Any] = {}

    def seed(self) -> int | None:
        return next((saved["settings"]["seed"] for saved in self._files.values()), None)

    def resume(self, trial: Trial) -> dict[int, Record]:
        """The records that are already here, provided that `trial` would have made them."""
        ours = self._settings = {
            "seed": trial.seed,
            "level": float(trial.level),
            "version of rmpp": version("rmpp"),
            "scenario": fingerprint(trial.scenario),
            **{f"estimator {name!r}": fingerprint(f) for name, f in trial.estimators.items()},
        }
        for file, saved in self._files.items():
            theirs = saved["settings"]
            if changed := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
                raise ValueError(
                    f"{file} was made with other settings: the change is in "
                    f"{' and '.join(changed)}. Restore them, or give this study another folder."
                )
        self._path.mkdir(parents=True, exist_ok=True)
        return {saved["number"]: saved["record"] for saved in self._files.values()}

    def save(self, number: int, record: Record) -> None:
        """Write beside the destination and rename, so that a file is whole or absent."""
        partial = self._path / f".{secrets.token_hex(6)}.part"
        try:
            with open(partial, "x", encoding="utf-8") as file:
                json.dump({"number": number, "settings": self._settings, "record": record}, file)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, self._path / f"replicate-{number:05}.json")
        finally:
            partial.unlink(missing_ok=True)


def _read(file: Path) -> dict[str, Any]:
    try:
        saved = json.loads(file.read_bytes())
    except ValueError:
        saved = None
    match saved:
        case {"number": int(), "settings": {"seed": int()}, "record": {"fits": dict()}}:
            return saved
    raise ValueError(f"{file} is damaged, or is not a replicate. Remove it, and run again.")
