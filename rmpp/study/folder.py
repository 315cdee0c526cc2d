"""A study's finished replicates, a file each, with the settings that made them."""

import json
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rmpp._support.files import replacing
from rmpp.study import format_0
from rmpp.study.fingerprint import fingerprint
from rmpp.study.trial import Record, Trial

FORMAT_VERSION = 1


class Folder:
    """Every file carries its settings, so one copied in from another study is refused too."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser()
        if self._path.exists() and not self._path.is_dir():
            raise NotADirectoryError(f"{path} is a file. A study needs a folder of its own.")
        self._files = {file: _read(file) for file in sorted(self._path.glob("replicate-*.json"))}
        self._settings: dict[str, Any] = {}

    def setting(self, name: str) -> Any:
        """The seed or the level of the replicates here, or None if there are none."""
        values = {saved["settings"].get(name) for saved in self._files.values()}
        if len(values) > 1:
            self._refuse_change(next(iter(self._files.values()))["settings"], [name])
        return next(iter(values), None)

    def check_alike(self) -> None:
        """Refuse files that differ from others of their format."""
        for each, saved in {saved["format"]: saved for saved in self._files.values()}.items():
            self._refuse_change(saved["settings"], folder_format=each)

    def records(self) -> dict[int, Record]:
        return {saved["number"]: saved["record"] for saved in self._files.values()}

    def versions(self) -> dict[int, str]:
        """The version of rmpp that made each replicate."""
        return {saved["number"]: saved["rmpp_version"] for saved in self._files.values()}

    def witnesses(self) -> dict[int, str]:
        """One replicate of each other release, with which to check that this one agrees."""
        firsts: dict[str, int] = {}
        for saved in self._files.values():
            if (saved["format"], saved["rmpp_version"]) != (FORMAT_VERSION, version("rmpp")):
                firsts.setdefault(saved["rmpp_version"], saved["number"])
        return {number: release for release, number in firsts.items()}

    def resume(self, trial: Trial) -> dict[int, Record]:
        """The records that are already here, provided that `trial` has their settings."""
        formats = {FORMAT_VERSION, *(saved["format"] for saved in self._files.values())}
        settings = {each: _settings(trial, each) for each in formats}
        for each, ours in settings.items():
            self._refuse_change(ours, folder_format=each)
        self._settings = settings[FORMAT_VERSION]
        self._path.mkdir(parents=True, exist_ok=True)
        return self.records()

    def _refuse_change(
        self, ours: dict[str, Any], keys: list[str] | None = None, folder_format: int | None = None
    ) -> None:
        for file, saved in self._files.items():
            theirs = saved["settings"]
            changed = [key for key in keys or ours | theirs if ours.get(key) != theirs.get(key)]
            if changed and folder_format in (None, saved["format"]):
                raise ValueError(
                    f"{file} was made with other settings: the change is in "
                    f"{' and '.join(changed)}. Restore them, or give this study another folder. "
                    "study.load reads a study's finished replicates as they are."
                )

    def save(self, number: int, record: Record) -> None:
        about = {"format": FORMAT_VERSION, "rmpp_version": version("rmpp"), "number": number}
        with replacing(self._path / f"replicate-{number:05}.json") as file:
            file.write(json.dumps(about | {"settings": self._settings, "record": record}).encode())


def _settings(trial: Trial, folder_format: int) -> dict[str, Any]:
    functions = {f"estimator {name!r}": function for name, function in trial.estimators.items()}
    functions = {"scenario": trial.scenario} | functions
    digests = {name: fingerprint(function, folder_format) for name, function in functions.items()}
    return {"seed": trial.seed, "level": float(trial.level)} | digests


def _read(file: Path) -> dict[str, Any]:
    try:
        saved = json.loads(file.read_bytes())
    except ValueError:
        saved = None
    match saved:
        case {"format": int(number)} if number > FORMAT_VERSION:
            raise ValueError(
                f"{file} has format {number}, and this rmpp reads up to {FORMAT_VERSION}. "
                "Upgrade rmpp."
            )
        case {"number": int(), "settings": {"seed": int()}, "record": {"fits": dict()}}:
            release = saved["settings"].pop("version of rmpp", format_0.VERSION)
            return {"format": 0, "rmpp_version": release} | saved
    raise ValueError(f"{file} is damaged, or is not a replicate. Remove it, and run again.")
