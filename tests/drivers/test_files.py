import errno
import os

import pytest

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish


def test_a_file_held_open_on_windows_is_not_blamed_on_the_disk(tmp_path, monkeypatch):
    def held(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    publish(tmp_path / "r.pdf", [b"o", b"ld"])
    monkeypatch.setattr(os, "replace", held)
    with pytest.raises(InputError, match="open in another program") as refusal:
        publish(tmp_path / "r.pdf", b"new", overwrite=True)
    assert "space" not in str(refusal.value)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("r.pdf", b"old")]


def test_only_an_ordinary_file_is_replaced(tmp_path):
    with pytest.raises(InputError, match="not an ordinary file"):
        publish(tmp_path, b"", overwrite=True)
