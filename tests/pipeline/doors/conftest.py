import sys

import pytest

from pipeline.cli._app import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `assisted-ga` in a folder of its own, and gives its status and both its outputs."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["assisted-ga", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return command
