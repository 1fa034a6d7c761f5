import errno

import pytest

from ascertain.studies import InputError, project


def test_a_disk_without_locks_is_refused_and_keeps_no_marker(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    with monkeypatch.context() as disk:
        disk.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
        with pytest.raises(InputError, match="without file locks"):
            project("ordinary", out=tmp_path)
    project("ordinary", out=tmp_path)
    assert (tmp_path / "result.json").exists()
