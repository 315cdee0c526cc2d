"""Files that are not ours to redistribute: where they are kept, checked and fetched."""

import gzip
import hashlib
import os
import zlib
from dataclasses import dataclass
from pathlib import Path

from rmpp._support.files import replacing

GITHUB = "https://raw.githubusercontent.com"
_MAX_BYTES = 2**23  # the largest file has under 4 MB


@dataclass(frozen=True)
class OutsideFile:
    name: str  # its path under RMPP_DATA_DIR, and under the cache
    url: str
    sha256: str  # of what the address serves
    compress: bool = False  # whether it is served plain and kept gzipped

    def path(self) -> Path | None:
        """The copy that would be read, if there is one."""
        folder = os.environ.get("RMPP_DATA_DIR")
        folders = [Path(folder).expanduser(), cache_folder()] if folder else [cache_folder()]
        return next((f / self.name for f in folders if (f / self.name).is_file()), None)

    def checked(self, download: bool) -> Path:
        """An intact copy. A download may replace one in the cache, but never the user's own."""
        path = self.path()
        if path is not None and self._is_intact(path):
            return path
        if download and path in (None, cache_folder() / self.name):
            return self._download()
        fetch = "with download=True, `make data` or `python -m rmpp.datasets download`"
        if path is None:
            raise FileNotFoundError(
                f"{self.name} does not come with rmpp. Fetch it {fetch}, or set RMPP_DATA_DIR to "
                "a folder that holds it."
            )
        raise ValueError(
            f"{path} is not the expected file: its SHA-256 hash should be {self.sha256}"
            f"{' once unpacked' * self.compress}. Delete it, and fetch it again {fetch}."
        )

    def _matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def _is_intact(self, path: Path) -> bool:
        content = path.read_bytes()
        try:
            return self._matches(gzip.decompress(content) if self.compress else content)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False

    def _download(self) -> Path:
        from http.client import HTTPException
        from urllib.request import urlopen

        cure = f"Try again, or put a copy at {self.name} in a folder and set RMPP_DATA_DIR to it."
        try:
            with urlopen(self.url, timeout=30) as response:
                content = response.read(_MAX_BYTES)
        except (OSError, HTTPException) as error:
            raise OSError(f"Could not download {self.url} ({error}). {cure}") from error
        if not self._matches(content):
            raise OSError(
                f"What {self.url} sent does not have the SHA-256 hash {self.sha256}, so it was "
                f"not kept. {cure}"
            )
        path = cache_folder() / self.name
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(gzip.compress(content) if self.compress else content)
        return path


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("rmpp", appauthor=False)
