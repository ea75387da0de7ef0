import hashlib
import logging
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import requests

from btm_pipeline.data.source import download
from btm_pipeline.data.source import locating as sources
from btm_pipeline.data.source.editions import EDITIONS, Edition, PinnedFile
from btm_pipeline.data.source.locating import Unreachable, locate
from btm_pipeline.errors import InputError

CONTENT = b"area,year,value\nKenya,2014,0.53\n"
HALF = CONTENT[:16]
PINNED = PinnedFile("toy.csv", "owner/repo/commit/toy.csv", hashlib.sha256(CONTENT).hexdigest())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requested.append(self.path)
        if server.stalls:
            server.released.wait(60)
            return
        if server.refusals:
            status, headers = server.refusals.pop(0)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            return
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(server.body)
        if server.body is HALF:
            server.released.wait(60)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(requested=[], refusals=[], status=200, body=CONTENT, stalls=False)
        server.released = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv(sources.MIRROR_VARIABLE, f"http://127.0.0.1:{server.server_port}/")
        yield server
        server.released.set()
        server.shutdown()


@pytest.fixture
def waits(monkeypatch):
    """The pauses between tries, which are recorded and not taken."""
    waits = []
    clock = SimpleNamespace(sleep=waits.append, monotonic=time.monotonic)
    monkeypatch.setattr(download, "time", clock)
    return waits


@pytest.fixture
def find(monkeypatch, tmp_path, waits):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setitem(EDITIONS, "toy", Edition("mcpr", "Toy", "CC0", {"data": PINNED}))
    return lambda name="toy", **more: locate(name, base=tmp_path, cache=tmp_path / "cache", **more)


def test_a_file_is_downloaded_once(server, find):
    assert find().files["data"].read_bytes() == CONTENT
    assert find().sha256 == PINNED.sha256
    assert server.requested == ["/owner/repo/commit/toy.csv"]


def test_a_damaged_cache_is_replaced(server, find):
    find().files["data"].write_bytes(b"spoilt")
    assert find().files["data"].read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"body": CONTENT.replace(b"53", b"35")}, "pinned checksum"),
        ({"body": CONTENT[:10]}, "Could not download"),
        ({"status": 404}, "answered 404"),
    ],
)
def test_a_bad_download_leaves_nothing(server, find, tmp_path, fault, cause):
    vars(server).update(fault)
    with pytest.raises(Unreachable, match=cause):
        find()
    assert list((tmp_path / "cache").iterdir()) == []


@pytest.mark.parametrize(
    ("refusals", "expected"),
    [
        ([(429, {}), (500, {}), (503, {})], [1, 2, 4]),
        ([(429, {"Retry-After": "7"}), (502, {})], [7, 2]),
        ([(503, {"Retry-After": "soon"})], [1]),
        ([(200, {"Content-Length": "99"})], [1]),
    ],
)
def test_a_busy_server_is_waited_for(server, find, waits, refusals, expected):
    server.refusals = list(refusals)
    assert find().files["data"].read_bytes() == CONTENT
    assert waits == expected


def test_retry_after_may_be_a_date(server, find, waits):
    server.refusals = [(429, {"Retry-After": formatdate(time.time() + 100, usegmt=True)})]
    find()
    assert 10 < waits[0] <= 100


@pytest.mark.parametrize(
    ("refusal", "tries", "cause"),
    [
        ((503, {}), 5, "answered 503"),
        ((404, {}), 1, "answered 404"),
        ((429, {"Retry-After": "3600"}), 1, "answered 429 and asks to wait 3,600 s"),
    ],
)
def test_tries_come_to_an_end(server, find, refusal, tries, cause):
    server.refusals = [refusal] * 9
    with pytest.raises(Unreachable, match=cause):
        find()
    assert len(server.requested) == tries


def test_progress_is_shown(server, find, monkeypatch, caplog):
    monkeypatch.setattr(download, "SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(download, "_PIECE", len(CONTENT) // 2)
    with caplog.at_level(logging.INFO, "btm_pipeline"):
        find()
    assert [m.split("kB")[1] for m in caplog.messages[1:]] == [" (50%)", " (100%)", ", done."]


def test_a_silent_server_times_out(server, find, monkeypatch):
    monkeypatch.setattr(sources, "TIMEOUT", (30, 0.2))
    server.stalls = True
    with pytest.raises(Unreachable, match="timed out"):
        find()


def test_a_transfer_that_stalls_times_out(server, find, monkeypatch):
    monkeypatch.setattr(sources, "TIMEOUT", (30, 0.2))
    server.body = HALF
    with pytest.raises(Unreachable, match="timed out"):
        find()


def test_a_timeout_is_known_by_its_type_and_not_by_its_words():
    assert str(download.failure_of(requests.ConnectTimeout("Délai dépassé"))) == "timed out"
    assert str(download.failure_of(requests.ConnectionError("/timed out.csv"))) == "no connection"


def test_no_network_names_the_way_round(find):
    with pytest.raises(Unreachable, match=r"no connection.*--data"):
        find()


def test_a_data_folder_is_searched_by_checksum_not_name(server, find, tmp_path):
    folder = tmp_path / "data"
    (folder / "deep").mkdir(parents=True)
    (folder / "toy.csv").write_bytes(b"another file")
    (folder / "deep" / "renamed.txt").write_bytes(CONTENT)
    kept = find(data_dirs=[folder]).files["data"]
    assert (kept.parent, kept.read_bytes()) == (tmp_path / "cache", CONTENT)
    assert server.requested == []


def test_a_path_is_relative_to_the_base(find, save):
    path = save(CONTENT, "mine.csv")
    source = find("mine.csv")
    assert (source.files, source.sha256, source.edition) == ({"data": path}, PINNED.sha256, None)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("wpp2042", "did you mean wpp202"), ("absent.csv", "does not exist"), (".", "not a regular")],
)
def test_no_such_source(find, name, cause):
    with pytest.raises(InputError, match=cause):
        find(name)
