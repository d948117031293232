import hashlib
import os
import re
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cohortlab import InputError, cli, paths
from cohortlab.datasets import catalogue
from cohortlab.datasets.catalogue import Entry, FetchError, fetch

CONTENT = b"year,rate\n" * 10_000


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked += 1
        if self.path == "/full" or (self.path == "/busy" and self.server.asked < 3):
            return self.send_error(429)
        if self.path == "/missing":
            return self.send_error(404)
        body = b"<html>Log in</html>" if self.path == "/other" else CONTENT
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:70_000] if self.path == "/cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def address(monkeypatch):
    monkeypatch.setattr(catalogue, "_BACKOFF", 0.001)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.asked = 0
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def entry(url):
    return Entry("a/table.csv", url, hashlib.sha256(CONTENT).hexdigest(), "Publisher", "CC0")


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_downloads_once_and_mends_a_damaged_copy(address, tmp_path):
    whole, target = entry(f"{address}/whole"), tmp_path / "a/table.csv"
    assert fetch(whole, tmp_path) and not fetch(whole, tmp_path)
    target.write_bytes(b"damaged")
    assert fetch(whole, tmp_path)
    assert files(tmp_path) == [target] and target.read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("path", "cause"),
    [("cut", "cut short"), ("other", "wrong checksum"), ("missing", "answered 404")],
)
def test_a_bad_download_names_its_cause_and_leaves_no_file(address, tmp_path, path, cause):
    with pytest.raises(FetchError, match=cause):
        fetch(entry(f"{address}/{path}"), tmp_path)
    assert files(tmp_path) == []


def test_no_network(address, tmp_path, monkeypatch, capsys):
    with socket.socket() as silent:  # Bound but not listening, so it refuses connections.
        silent.bind(("127.0.0.1", 0))
        unreachable = entry(f"http://127.0.0.1:{silent.getsockname()[1]}/whole")
        monkeypatch.setattr(catalogue, "entries", lambda: {unreachable.file: unreachable})
        assert cli.main(["fetch"]) == 1
    assert "cannot be reached" in capsys.readouterr().err
    assert files(tmp_path) == []


def test_fetch_from_a_folder(address, tmp_path, monkeypatch, capsys):
    wanted, source = entry(f"{address}/missing"), tmp_path / "source"
    monkeypatch.setattr(catalogue, "entries", lambda: {wanted.file: wanted})
    (source / "a").mkdir(parents=True)
    command = ["fetch", "--from", str(source)]
    assert cli.main(command) == 2 and "has no a/table.csv" in capsys.readouterr().err
    (source / wanted.file).write_bytes(CONTENT[:-1])
    assert cli.main(command) == 2 and "wrong checksum" in capsys.readouterr().err
    assert files(paths.downloads()) == []
    with pytest.raises(InputError, match="has not been fetched"):
        catalogue.fetched(wanted.file)
    (source / wanted.file).write_bytes(CONTENT)
    assert cli.main(command) == 0
    assert catalogue.fetched(wanted.file).read_bytes() == CONTENT


def test_a_busy_server_is_tried_again_and_a_dead_address_stops_nothing(
    address, monkeypatch, capsys
):
    names = ["busy", "missing", "full", "whole"]
    wanted = {name: replace(entry(f"{address}/{name}"), file=name) for name in names}
    monkeypatch.setattr(catalogue, "entries", lambda: wanted)
    assert cli.main(["fetch"]) == 1
    errors = capsys.readouterr().err
    assert "answered 429" in errors and errors.endswith("these:\n  missing\n  full\n")
    assert sorted(path.name for path in files(paths.downloads())) == ["busy", "whole"]


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions")
@pytest.mark.parametrize("mask", [0o022, 0o002])
def test_a_fetched_file_follows_the_umask(address, tmp_path, mask):
    before = os.umask(mask)
    try:
        fetch(entry(f"{address}/whole"), tmp_path)
    finally:
        os.umask(before)
    assert (tmp_path / "a/table.csv").stat().st_mode & 0o777 == 0o666 & ~mask


def test_every_entry_is_pinned_and_credited():
    for item in catalogue.entries().values():
        assert re.search(r"/[0-9a-f]{40}/", item.url) and len(item.sha256) == 64
        assert item.publisher and item.licence
