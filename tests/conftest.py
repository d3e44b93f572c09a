from dataclasses import dataclass

import pytest

from thiele.cli.main import main


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the `thiele` command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("THIELE_DEBUG", "1")

    def call(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return file


@pytest.fixture(params=["native", "numpy"])
def backend(request):
    return request.param
