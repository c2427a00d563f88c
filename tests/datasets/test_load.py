import functools
import hashlib
import http.server
import threading

import numpy as np
import pandas as pd
import pooch
import pytest
import rdata

import pylefko as lk
from pylefko.datasets import _load

TABLE = pd.DataFrame({"plantid": [1, 2], "size": [1.5, np.nan]})


class Handler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        self.server.requests += 1


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server that holds a stand-in for cypdata.rda, and an empty cache."""
    rdata.write_rda(tmp_path / "cypdata.rda", {"cypdata": TABLE})
    server = http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path))
    server.requests = 0
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("PYLEFKO_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(_load, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setitem(_load.SHA256, "cypdata", hashlib.sha256((tmp_path / "cypdata.rda").read_bytes()).hexdigest())
    yield server
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once_and_quietly(server, capfd):
    for _ in range(2):
        pd.testing.assert_frame_equal(lk.datasets.load("cypdata"), TABLE)
    assert server.requests == 1
    assert capfd.readouterr() == ("", "")


def test_a_damaged_cache_is_replaced(server, tmp_path):
    lk.datasets.load("cypdata")
    (tmp_path / "cache" / "cypdata.rda").write_text("damaged")
    pd.testing.assert_frame_equal(lk.datasets.load("cypdata"), TABLE)


def test_a_wrong_checksum_is_refused_and_not_cached(server, tmp_path):
    (tmp_path / "cypdata.rda").write_text("something else")
    with pytest.raises(lk.FileError, match="wrong SHA-256"):
        lk.datasets.load("cypdata")
    assert not list((tmp_path / "cache").iterdir())


def test_offline_the_error_says_how_to_supply_the_file(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(lk.FileError, match=r"cypdata\.rda another way.*PYLEFKO_DATA"):
        lk.datasets.load("cypdata")


def test_a_supplied_folder_is_the_only_source(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PYLEFKO_DATA", str(tmp_path))
    pd.testing.assert_frame_equal(lk.datasets.load("cypdata"), TABLE)
    with pytest.raises(lk.FileError, match=r"has no pyrola\.rda"):
        lk.datasets.load("pyrola")
    (tmp_path / "pyrola.rda").write_text("not R")
    with pytest.raises(lk.FileError, match="not an R data file"):
        lk.datasets.load("pyrola")
    assert server.requests == 0


def test_an_unknown_name_gets_the_nearest(server):
    with pytest.raises(lk.ArgumentError, match="Did you mean 'lathyrus'"):
        lk.datasets.load("lathyrys")


@pytest.mark.parametrize("name", _load.SHA256)
def test_the_field_data_sets(name, shared, monkeypatch):
    folder = shared / "data" / "rda"
    monkeypatch.setenv("PYLEFKO_DATA", str(folder))
    assert hashlib.sha256((folder / f"{name}.rda").read_bytes()).hexdigest() == _load.SHA256[name]
    loaded = lk.datasets.load(name)
    if name == "anthyllis":
        assert loaded.matrixqc == (167, 48, 27)
        assert loaded.labels.iloc[0].tolist() == ["1", "C", "2003"]
    else:
        pd.testing.assert_frame_equal(loaded, pd.read_csv(shared / "data" / f"{name}.csv"))
