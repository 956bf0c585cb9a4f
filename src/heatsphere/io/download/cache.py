"""The download cache. A file gets its name there only once it is verified, and is never deleted."""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path
from urllib.parse import quote

from heatsphere import limits
from heatsphere.io.download.http import Client, Gone, Unavailable, combined_error, is_url, without_secrets
from heatsphere.io.download.sources import Source
from heatsphere.notes import Notes
from heatsphere.transactions import locked


class Cache:
    """A folder of verified files, which is filled from a mirror and from the files' URLs."""

    def __init__(self, folder: Path, mirror: str | None, client: Client, notes: Notes) -> None:
        self.folder = folder
        self.mirror = mirror
        self.client = client
        self.notes = notes

    def fetch(self, source: Source, use_urls: bool = True) -> str:
        """Make sure that the cache holds the file, and return where it first came from."""
        target = self.folder / source.file
        if not self._holds(source):
            with self._lock(source):
                if not self._holds(source):
                    self._fill(source, source.urls if use_urls else [])
        record = _beside(target, "origin")
        return record.read_text(encoding="utf-8") if record.exists() else "placed in the cache"

    def add(self, source: Source, content: bytes, origin: str) -> None:
        """Put this content in the cache as the source's file. Raise `Unavailable` if it is not that file."""
        partial = _beside(self.folder / source.file, "part")
        with self._lock(source):
            partial.write_bytes(content)
            warning = _verify_or_delete(source, partial)
            self._admit(source, partial, origin, warning)

    def in_mirror(self, file: str) -> str | None:
        """Return the URL or path that a file would have in the mirror, or None if there is no mirror."""
        if not self.mirror:
            return None
        if is_url(self.mirror):
            return f"{self.mirror.rstrip('/')}/{quote(file)}"
        return str(mirror_folder(self.mirror) / file)

    def copy(self, location: str, partial: Path, max_bytes: int = limits.MAX_BYTES) -> None:
        """Copy what is at a URL, or at a path in the mirror, to `partial`, without verifying it."""
        try:
            if is_url(location):
                self.client.download(location, partial, max_bytes)
            elif Path(location).is_file():
                shutil.copyfile(location, partial)
            elif self.mirror and not mirror_folder(self.mirror).is_dir():  # its disk may only be unmounted
                raise Unavailable("the mirror's folder is not there")
            else:
                raise Gone("no such file")
        except OSError as error:
            if error.errno and not error.filename:  # a failed write does not say which file it was
                error.filename = str(partial)
            raise

    def _lock(self, source: Source) -> AbstractContextManager[None]:
        """Return the lock on the file's folder. Two data sets can fetch the same source at once."""
        folder = (self.folder / source.file).parent
        folder.mkdir(parents=True, exist_ok=True)
        return locked(folder, wait=True)

    def _holds(self, source: Source) -> bool:
        """Return whether the cache has a sound copy of the file."""
        target = self.folder / source.file
        if not target.is_file():
            return False
        try:
            warning = source.verify(target)
        except Unavailable:
            return False
        if warning:
            self.notes.say("warning", warning)
        return True

    def _fill(self, source: Source, urls: list[str]) -> None:
        """Take the file from the mirror, or else from the first URL that has it. Raise `Unavailable` if none does."""
        target = self.folder / source.file
        partial = _beside(target, "part")
        mirrored = self.in_mirror(source.file)
        failures: dict[str, Unavailable] = {}
        doubtful = []
        for location in filter(None, [mirrored, *urls]):
            try:
                warning = self._transfer(source, location, partial)
            except Unavailable as failure:
                failures[without_secrets(location)] = failure
                continue
            if location == mirrored:
                return self._admit(source, partial, "mirror", warning)
            if not warning:
                return self._admit(source, partial, without_secrets(location))
            partial.unlink()
            doubtful.append(location)

        lines = [f"  {location}: {failure}" for location, failure in failures.items()]
        lines += [f"  {without_secrets(url)}: its content differs from the listed digest" for url in doubtful]
        if target.exists():
            lines.insert(0, "  the cached copy is damaged, as it fails its check")
        error = combined_error("\n".join(lines), failures.values())
        # A doubtful copy may be other data, so it will do only if no place can still have the exact one.
        if not (doubtful and isinstance(error, Gone)):
            raise error
        warning = self._transfer(source, doubtful[0], partial)
        return self._admit(source, partial, without_secrets(doubtful[0]), warning)

    def _transfer(self, source: Source, location: str, partial: Path) -> str | None:
        """Copy the file to `partial` and verify it. Return a warning if it is doubtful."""
        is_resumed = partial.exists()
        self.copy(location, partial, source.size or limits.MAX_BYTES)
        try:
            return _verify_or_delete(source, partial)
        except Unavailable:
            if not is_resumed:
                raise
        return self._transfer(source, location, partial)  # the fault may lie in the part from before

    def _admit(self, source: Source, partial: Path, origin: str, warning: str | None = None) -> None:
        """Give a verified file its name in the cache, and record where it came from."""
        target = self.folder / source.file
        _beside(target, "origin").write_text(origin, encoding="utf-8")
        if target.exists():
            print(f"{target} was damaged, and has been fetched again.", flush=True)
        partial.replace(target)
        if warning:
            self.notes.say("warning", warning)


def mirror_folder(mirror: str) -> Path:
    """Return the folder of a mirror that is not on the web."""
    return Path(mirror.removeprefix("file://")).expanduser()


def _beside(target: Path, suffix: str) -> Path:
    """Return the path of a hidden file that belongs to `target`."""
    return target.with_name(f".{target.name}.{suffix}")


def _verify_or_delete(source: Source, partial: Path) -> str | None:
    """Verify a transferred file, and delete it if it is wrong, so that no later transfer resumes from it."""
    try:
        return source.verify(partial)
    except Unavailable:
        partial.unlink()
        raise
