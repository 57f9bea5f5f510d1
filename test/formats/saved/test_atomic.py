import errno
import os

import pytest

from handeye_ros.errors import InputError
from handeye_ros.formats.saved.atomic import remove_drafts, write_atomically


def test_creates_the_folder_and_leaves_only_the_file(tmp_path):
    path = tmp_path / "new" / "result.json"
    write_atomically(path, b"one")
    write_atomically(str(path), b"two")
    assert path.read_bytes() == b"two"
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = tmp_path / "result.json"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"result\.json: No space left"):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_only_the_drafts_of_dead_writers_are_removed(tmp_path, monkeypatch):
    path, other = tmp_path / "result.json", tmp_path / ".handeye-notes.tmp"
    for file in (other, tmp_path / f".handeye-{'0' * 32}.tmp"):
        file.touch()
    monkeypatch.setattr(os, "fsync", lambda _: remove_drafts(path))
    write_atomically(path, b"new")
    assert set(tmp_path.iterdir()) == {path, other}


def test_keeps_a_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert link.is_symlink() and real.read_bytes() == b"new"
    assert real.stat().st_mode & 0o777 == 0o640


def test_a_folder_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="Is a directory"):
        write_atomically(tmp_path, b"new")
