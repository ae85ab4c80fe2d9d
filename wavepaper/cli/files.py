"""Change several files at once, so that either all of them change or none does."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path


def free_name(path: Path, word: str) -> Path:
    """Return NAME.word.ext, or NAME.word-2.ext and so on, whichever is the first not in use."""
    words = (word if k == 1 else f"{word}-{k}" for k in count(1))
    names = (path.with_name(f"{path.stem}.{each}{path.suffix}") for each in words)
    return next(name for name in names if not (name.exists() or name.is_symlink()))


class Transaction:
    """Moves files, and remembers how to move them back."""

    def __init__(self, undo: ExitStack) -> None:
        self._undo = undo
        self.removed: list[Path] = []  # These are only renamed until all else has succeeded.

    def move(self, source: Path, target: Path) -> None:
        """Move a file, in place of any that is there."""
        self.remove(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            source.replace(target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            shutil.move(source, target)  # The folder is a link to another disk.
        self._undo.callback(shutil.move, target, source)

    def remove(self, path: Path) -> None:
        """Remove a file, if it is there."""
        if path.exists():
            self.removed.append(earlier := free_name(path, "earlier"))
            self.move(path, earlier)

    def set_aside(self, path: Path) -> Path:
        """Rename a file that is in the way, and return its new name."""
        self.move(path, kept := free_name(path, "kept"))
        return kept


@contextmanager
def transaction() -> Iterator[Transaction]:
    """Undo the block's changes if it fails or is interrupted."""
    with ExitStack() as undo:
        yield (changes := Transaction(undo))
        undo.pop_all()
    for path in changes.removed:
        with suppress(OSError):  # The change is made, and a leftover does not spoil it.
            path.unlink()
