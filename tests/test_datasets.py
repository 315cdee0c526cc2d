import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
import rdata

from rmpp import datasets, peaks

TAILS = [("cold", 0.05), ("cold", 0.025), ("hot", 0.95), ("hot", 0.975)]


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server with a small series of our own, and an empty cache."""
    record = {"Date": np.array([7305.0, 7307.0]), "Average": np.array([68.0, 71.0])}
    rdata.write_rda(tmp_path / "source", {"santiago": record})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.status, server.requests = (tmp_path / "source").read_bytes(), 200, 0
        server.cache = tmp_path / "cache" / "santiago.RData"
        monkeypatch.setattr(datasets, "_URL", f"http://127.0.0.1:{server.server_port}/santiago")
        monkeypatch.setattr(datasets, "_SHA256", hashlib.sha256(server.content).hexdigest())
        monkeypatch.setattr(datasets, "_cache_path", lambda: server.cache)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("RMPP_DATA_DIR", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_it_downloads_only_when_asked_and_only_once(server):
    with pytest.raises(FileNotFoundError, match="make data"):
        datasets.santiago_daily()
    assert (server.requests, datasets.santiago_daily_path()) == (0, None)
    for download in (True, True, False):
        daily = datasets.santiago_daily(download=download)
        assert daily.to_dict() == {pd.Timestamp("1990-01-01"): 68, pd.Timestamp("1990-01-03"): 71}
    assert server.requests == 1
    assert list(server.cache.parent.iterdir()) == [server.cache]


@pytest.mark.parametrize(("status", "message"), [(200, "SHA-256"), (404, "Could not download")])
def test_a_bad_download_is_not_kept(server, status, message):
    server.content, server.status = server.content[:-1], status
    with pytest.raises(OSError, match=message):
        datasets.santiago_daily(download=True)
    assert datasets.santiago_daily_path() is None


def test_a_damaged_cache_is_refused_and_can_be_fetched_again(server):
    datasets.santiago_daily(download=True)
    server.cache.write_bytes(b"damaged")
    with pytest.raises(ValueError, match="SHA-256"):
        datasets.santiago_daily()
    assert len(datasets.santiago_daily(download=True)) == 2


def test_the_data_folder_comes_before_a_download(server, tmp_path, monkeypatch):
    (tmp_path / "santiago.RData").write_bytes(server.content)
    monkeypatch.setenv("RMPP_DATA_DIR", str(tmp_path))
    assert len(datasets.santiago_daily(download=True)) == 2
    assert server.requests == 0


def test_the_download_command(server, capsys):
    datasets._main(["download"])
    assert str(server.cache) in capsys.readouterr().out


@pytest.mark.parametrize(("tail", "window"), [("cold", (42, 199)), ("hot", (210, 364))])
def test_the_peaks_are_as_the_paper_describes(tail, window):
    events = datasets.santiago_peaks(tail)
    counts = [len(days) for days in events.values()]
    assert list(events) == list(range(1990, 2017))
    assert (events.window, min(counts), max(counts)) == (window, 19, 32)


@pytest.mark.parametrize("arguments", [("warm",), ("hot", 0.05), ("cold", 0.1)])
def test_other_peaks_are_refused(arguments):
    with pytest.raises(ValueError, match=f"not {arguments[-1]!r}"):
        datasets.santiago_peaks(*arguments)


@pytest.mark.parametrize(("tail", "quantile"), TAILS)
def test_counts_equal_those_of_the_authors_package(outside, tail, quantile):
    reference = pd.read_csv(outside("../reference/santiago_rmpp.csv"), index_col=["tail", "year"])
    expected = reference.loc[tail, "peaks_5pct" if quantile in (0.05, 0.95) else "peaks_2.5pct"]
    found = datasets.santiago_peaks(tail, quantile)
    assert {year: len(days) for year, days in found.items()} == expected.to_dict()


def test_the_committed_peaks_are_what_the_series_gives(outside, monkeypatch):
    outside("santiago.RData")
    daily = datasets.santiago_daily()
    assert len(daily) == 10_126
    with pytest.warns(UserWarning, match="1989, 2017"):
        for tail, quantile in TAILS:
            found = peaks(daily, quantile, year_start="04-01")
            assert found == datasets.santiago_peaks(tail, quantile)

    committed, written = datasets._peaks_path().read_text(), io.StringIO()
    monkeypatch.setattr(datasets, "_peaks_path", lambda: written)
    datasets._main(["peaks"])
    assert written.getvalue() == committed
