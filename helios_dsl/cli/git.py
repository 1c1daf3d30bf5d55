"""The files of a git revision, read as if they stood in the working tree."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from helios_dsl import limits
from helios_dsl.diagnostics import Source, error
from helios_dsl.files import DISK, FileReader, decode, source_from_text

_LINK = b"120000"
_MOST_LINKS = 40


class _Blob(NamedTuple):
    id: bytes
    size: int
    is_link: bool


class RevisionReader(FileReader):
    """A path outside the repository is read from the disk."""

    missing_hint = "the revision has no such file; the path is relative to the folder of the file that names it"

    def __init__(self, root: str, tree: str, contents: "subprocess.Popen[bytes]") -> None:
        self.root = root
        self._contents = contents
        self._blobs: dict[str, _Blob] = {}
        self._folders: dict[str, str] = {}
        for entry in _git(root, "ls-tree", "-r", "-l", "-z", tree).split(b"\0")[:-1]:
            details, _, path = entry.partition(b"\t")
            mode, kind, blob, size = details.split()
            if kind == b"blob":
                self._blobs[self._absolute(path)] = _Blob(blob, int(size), mode == _LINK)

    @property
    def paths(self) -> list[str]:
        return list(self._blobs)

    def working_paths(self) -> set[str]:
        """The files of the working tree that git does not ignore."""
        listing = _git(self.root, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
        return set(map(self._absolute, listing.split(b"\0")[:-1]))

    def _absolute(self, path: bytes) -> str:
        return os.path.normpath(os.path.join(self.root, os.fsdecode(path)))

    def identity(self, path: str) -> str:
        return self._resolved(os.path.join(os.getcwd(), path.replace("\0", "")), 0)

    def _resolved(self, path: str, links: int) -> str:
        """With the links that the revision has, and outside the repository those of the disk."""
        folder, name = os.path.split(path)
        if folder == path:
            return path
        if folder not in self._folders:
            self._folders[folder] = self._resolved(folder, links)
        path = os.path.normpath(os.path.join(self._folders[folder], name))
        if not self._is_inside(path):
            return os.path.realpath(path)
        if (blob := self._blobs.get(path)) and blob.is_link and links < _MOST_LINKS:
            return self._resolved(os.path.join(os.path.dirname(path), os.fsdecode(self._read(blob))), links + 1)
        return path

    def _is_inside(self, path: str) -> bool:
        return path.startswith(os.path.join(self.root, ""))

    def has(self, path: str) -> bool:
        path = self.identity(path)
        return path in self._blobs if self._is_inside(path) else DISK.has(path)

    def source(self, path: str) -> Source:
        if not self._is_inside(identity := self.identity(path)):
            return DISK.source(identity)._replace(name=path)
        if not (blob := self._blobs.get(identity)):
            raise error("unreadable-file", f"cannot read {path}: there is no such file", self.missing_hint)
        if blob.size > 4 * limits.CONTRACT_CHARACTERS + 8:
            message = f"{path} is longer than the limit of {limits.CONTRACT_CHARACTERS:,} characters"
            raise error("limit-exceeded", message, "check that this is a contract file")
        return source_from_text(decode(self._read(blob)), path)

    def _read(self, blob: _Blob) -> bytes:
        assert self._contents.stdin
        assert self._contents.stdout
        self._contents.stdin.write(blob.id + b"\n")
        self._contents.stdin.flush()
        if self._contents.stdout.readline().split()[1:2] != [b"blob"]:
            raise error("bad-revision", "git lacks a file of this revision", "fetch the revision in full")
        return self._contents.stdout.read(blob.size + 1)[:-1]


@contextmanager
def revision_reader(revision: str, path: str) -> Iterator[RevisionReader]:
    """For the repository that holds `path`, which need not exist any more."""
    folder = os.path.realpath(path)
    while not os.path.isdir(folder):
        folder = os.path.dirname(folder)
    root = os.path.realpath(os.fsdecode(_git(folder, "rev-parse", "--show-toplevel").removesuffix(b"\n")))
    # Git sees the user's words once, where they cannot be an option, and after that only the id that it gave.
    found = b""
    if not revision.startswith(("-", "^")) and "\0" not in revision:
        words = "rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}"
        found = _git(root, *words, may_fail=True).strip()
    if not found.isalnum():
        hint = "give a branch, a tag or a commit; in a shallow clone, fetch it first"
        raise error("bad-revision", f"the repository at {root} has no revision `{revision}`", hint)
    command = ["git", "-C", root, "cat-file", "--batch"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as contents:
        yield RevisionReader(root, found.decode(), contents)


def _git(folder: str, *arguments: str, may_fail: bool = False) -> bytes:
    try:
        done = subprocess.run(["git", "-C", folder, *arguments], capture_output=True, check=False)
    except OSError as cause:
        raise error("bad-revision", f"cannot run git: {cause.strerror}", "install git, or give two folders") from None
    if done.returncode and not may_fail:
        said = " ".join(done.stderr.decode(errors="replace").split())
        raise error("bad-revision", f"git cannot read {folder}: {said}", "--base needs a path in a git repository")
    return b"" if done.returncode else done.stdout
