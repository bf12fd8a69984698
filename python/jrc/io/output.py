# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that appear whole or not at all."""

import errno
import io
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from .._signals import uninterrupted

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def naming_full_disk(path: object, instead_of: object = None) -> Iterator[None]:
    """A failed write does not say to which file. This names it, also in the error that caused a block's."""
    try:
        yield
    except Exception as error:
        for each in (error, error.__cause__):
            if isinstance(each, OSError) and each.errno in NO_ROOM and str(each.filename) in ("None", str(instead_of)):
                each.filename = str(path)
        raise


class NamedOutput:
    """Stands in for standard output, so that its errors name it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with naming_full_disk("standard output"):
            return self._stream.write(text)

    def flush(self) -> None:
        with naming_full_disk("standard output"):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def require_space(folder: Path, n_bytes: int) -> None:
    if (free := shutil.disk_usage(folder).free) < n_bytes:
        raise ValueError(f"{folder}: the output needs {n_bytes / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free")


def require_not_input(path: Path, inputs: Iterable[Path]) -> None:
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise ValueError(f"{path}: the output would overwrite an input")


def _has_contents(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


class GrowingFile(io.StringIO):
    """A file that is written as the work goes. An earlier one stays whole until the first `flush`."""

    def __init__(self, path: Path) -> None:
        super().__init__(newline="")
        self._path, self._file, self._is_earlier = path, path.open("a", newline=""), path.is_file()

    def flush(self) -> None:
        if self._is_earlier:  # which may have been moved away by now
            self._file.close()
            self._file, self._is_earlier = self._path.open("w", newline=""), False
        text = self.getvalue()
        self.seek(0)
        self.truncate()
        self._file.write(text)
        self._file.flush()

    def close(self) -> None:
        super().close()
        if hasattr(self, "_file"):
            self._file.close()


@contextmanager
def earlier_kept(
    paths: Iterable[Path], on_moved: Callable[[Path], object], is_partial: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """For a run's outputs. Earlier ones wait as NAME.earlier, and return if the body fails or the run `is_partial`.

    All that the run wrote then becomes failed.NAME or partial.NAME. An earlier file also returns where nothing was
    written.
    """
    outputs = [path.resolve() for path in paths]
    waiting = {path: Path(f"{path}.earlier") for path in outputs if _has_contents(path)}
    for aside in waiting.values():
        if aside.exists():
            raise ValueError(f"{aside}: left by a run that was killed; move or delete it")
    prefix = "failed"
    try:
        for path, aside in waiting.items():
            path.rename(aside)
        yield
        prefix = "partial" * is_partial()
    finally:
        with uninterrupted():
            # Never an earlier file that has not been moved yet.
            written = [
                path for path in outputs if _has_contents(path) and (path not in waiting or waiting[path].exists())
            ]
            for path in written if waiting and prefix else ():
                on_moved(path.replace(path.with_name(f"{prefix}.{path.name}")))
            for path, aside in waiting.items():
                if path in written and not prefix:
                    aside.unlink()
                elif aside.exists():
                    aside.replace(path)


class Outputs(ExitStack):
    """For staged files that belong together: no signal comes between their taking their places."""

    _partial: tuple[list[Path], Callable[[Path], object]] | None = None

    def spare_earlier(self, paths: Iterable[Path], on_moved: Callable[[Path], object]) -> None:
        """The work was cut short. If there are earlier files of these names, the new ones become partial.NAME."""
        self._partial = list(paths), on_moved

    def __exit__(self, *exception: Any) -> bool | None:
        with uninterrupted(), ExitStack() as outer:
            outer.push(super().__exit__)  # so that they are discarded if the earlier files cannot be kept
            if self._partial and exception[0] is None:
                outer.enter_context(earlier_kept(*self._partial, lambda: True))
            return super().__exit__(*exception)


class EarlierFiles:
    """For a block, which cannot tell whether a stop cuts its work short or is the usual end of a live run.

    So its files take their names, and those that had them stay as earlier.NAME unless the input ends by itself.
    """

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = [path.resolve() for path in paths if _has_contents(path)]
        self.moved: dict[Path, Path] = {}

    def move_aside(self) -> None:
        """Call before the files are replaced. Only the first call does anything."""
        paths, self._paths = [path for path in self._paths if path.exists()], []
        for number in count(1):
            names = {path: path.with_name(f"earlier{number if number > 1 else ''}.{path.name}") for path in paths}
            if not any(aside.exists() for aside in names.values()):
                break
        for path, aside in names.items():
            self.moved[path] = path.rename(aside)

    def restore(self) -> None:
        """Where nothing has taken their names."""
        for path in [path for path in self.moved if not path.exists()]:
            self._paths.append(self.moved.pop(path).rename(path))

    def delete(self) -> None:
        while self.moved:
            self.moved.popitem()[1].unlink(missing_ok=True)


@contextmanager
def appended(path: Path) -> Iterator[Path]:
    """Yield a file to add to, which is cut back to its length if the body ends with an exception."""
    size = path.stat().st_size
    try:
        with naming_full_disk(path):
            yield path
    except BaseException:
        os.truncate(path, size)
        raise


@contextmanager
def staged(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary file that takes the place of `path` if the body ends without an exception."""
    if path.is_dir():
        raise ValueError(f"{path}: the output is a folder; name a file")
    require_not_input(path, inputs)
    if path.exists() and not path.is_file():
        with naming_full_disk(path):
            yield path  # a pipe or a device
        return
    target = path.resolve()
    temporary = target.with_name(f".{target.stem}.{os.getpid()}.partial{target.suffix}")
    try:
        temporary.touch()
    except OSError as error:
        raise OSError(error.errno, f"cannot write there: {error.strerror}", str(path)) from None
    try:
        with naming_full_disk(path, temporary):
            yield temporary
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
