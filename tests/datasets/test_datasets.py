import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from mne_bgam.datasets import _n400, fetch_n400


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Serve one file on loopback, in place of the repository."""
    source = tmp_path / "a-ave.fif"
    source.write_bytes(b"recording")
    (tmp_path / "registry").write_text(
        f"a-ave.fif {hashlib.sha256(b'recording').hexdigest()}"
    )
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    )
    threading.Thread(target=server.serve_forever).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("MNE_BGAM_DATA", str(tmp_path / "cache"))
    monkeypatch.setattr(_n400, "_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(_n400, "_REGISTRY", tmp_path / "registry")
    yield source
    server.shutdown()
    server.server_close()


def test_downloads_once_and_repairs_a_damaged_copy(served):
    with pytest.raises(FileNotFoundError, match="download=True"):
        fetch_n400(download=False)
    (file,) = fetch_n400()
    file.write_bytes(b"damaged")
    assert fetch_n400()[0].read_bytes() == b"recording"
    served.unlink()
    assert fetch_n400() == [file]


def test_a_wrong_or_absent_file_is_not_kept(served):
    served.write_bytes(b"something else")
    with pytest.raises(ValueError, match="hash"):
        fetch_n400()
    served.unlink()
    with pytest.raises(OSError, match="could not be downloaded"):
        fetch_n400()
    assert not list((served.parent / "cache" / "n400").iterdir())


def test_the_registry_matches_the_recordings(recordings):
    assert len(fetch_n400(recordings, download=False)) == 26
