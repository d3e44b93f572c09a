"""Each reason for not being able to write has its own advice, and costs no earlier file."""

import errno
import os
import signal
import sys
import tempfile
from contextlib import contextmanager

import numpy as np
import pytest
from support import ACCEPTANCE
from writers import files_of, fill, found_in, write

import thiele
from thiele.output_folder.one_file import whole_file, write_if_new
from thiele.running import spool

TERM = ACCEPTANCE / "term.yaml"
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX's limits and links")
windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows holds open files")


@contextmanager
def files_of_at_most(size):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize(
    "command", [["run", TERM, "--out"], ["init"], ["schema"]], ids=lambda c: c[0]
)
@pytest.mark.parametrize(
    ("code", "advice"),
    [
        (errno.ENOSPC, "is full. Free some space, or choose another folder."),
        (errno.EDQUOT, "is full. Free some space, or choose another folder."),
        (errno.EROFS, "The disk is read-only."),
        (errno.EACCES, "Get permission to write there, or choose another folder."),
    ],
)
def test_a_full_or_read_only_folder_is_told_so_at_once(cli, monkeypatch, command, code, advice):
    tries = []

    def refusing(path, *_):
        tries.append(path)
        raise OSError(code, os.strerror(code), str(path))

    monkeypatch.setattr(os, "mkdir", refusing)
    done = cli(*command, "out")
    assert (done.status, "cannot write in out" in done.err, advice in done.err) == (2, True, True)
    assert len(tries) <= 10


@posix
@pytest.mark.parametrize(("size", "workbook"), [(100, False), (100, True), (9000, True)])
def test_a_write_that_fails_inside_a_library_gets_the_same_advice(tmp_path, size, workbook):
    result = thiele.run(TERM)
    result.write(tmp_path / "warm", report=False, workbook=workbook)
    write(tmp_path / "out", "first")
    with pytest.raises(thiele.InputError, match=r"out: File too large.\n.*Keep less detail"):  # noqa: SIM117
        with files_of_at_most(size):
            result.write(tmp_path / "out", report=False, workbook=workbook)
    assert found_in(tmp_path / "out") == files_of("first")


@posix
def test_a_temporary_folder_without_room_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_MOST_BYTES_HELD", 10)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(thiele.InputError) as error, files_of_at_most(100), spool.Spool() as arrays:
        arrays.put(0, np.zeros((10, 10)))
    assert tmp_path.name in str(error.value)
    assert "set TMPDIR" in str(error.value)


@posix
def test_a_single_file_is_written_whole_or_not_at_all(tmp_path):
    fill(tmp_path, {"table.csv": "earlier"})
    with pytest.raises(OSError), files_of_at_most(100), whole_file(tmp_path / "table.csv") as draft:
        draft.write_bytes(bytes(200))
    with pytest.raises(OSError), files_of_at_most(100):
        write_if_new(tmp_path / "design.yaml", "x" * 200)
    assert found_in(tmp_path) == {"table.csv": "earlier"}


@posix
def test_a_single_file_keeps_its_link_and_its_permissions(tmp_path):
    (tmp_path / "table.csv").touch(0o600)
    (tmp_path / "link.csv").symlink_to("table.csv")
    with whole_file(tmp_path / "link.csv") as draft:
        draft.write_text("later")
    assert found_in(tmp_path) == {"table.csv": "later", "link.csv": "later"}
    assert (tmp_path / "table.csv").stat().st_mode & 0o777 == 0o600


@windows
def test_an_output_that_is_open_is_named_and_nothing_changes(tmp_path):
    write(tmp_path, "first")
    with (tmp_path / "policies.csv").open(), pytest.raises(thiele.InputError) as error:
        write(tmp_path, "second")
    assert "Close the program that has policies.csv open" in str(error.value)
    assert found_in(tmp_path) == files_of("first")


def test_a_file_in_place_of_the_folder_is_told_so(tmp_path):
    fill(tmp_path, {"out": "a file"})
    with pytest.raises(thiele.InputError, match="A file has the name that a folder needs"):
        write(tmp_path / "out", "first")
