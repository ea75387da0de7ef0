"""A source at an address is asked at each run, and a bad answer never replaces a good copy."""

import io
import re
import zipfile
from datetime import UTC, datetime

import pytest

from btm_pipeline.data import limits
from btm_pipeline.data.source import download
from btm_pipeline.errors import BtmError
from btm_pipeline.studies.ingest import keep_source
from btm_pipeline.workspace import Workspace
from tests.pipeline.publisher import publisher
from tests.pipeline.workspaces import (
    STUDY,
    btm,
    edit_config,
    fertility,
    latest_check,
    posteriors,
    table,
    write_women,
    write_workspace,
)

FIRST, NEXT = (fertility(year).to_csv(index=False).encode() for year in (2013, 2018))
LOGIN = b"<!DOCTYPE html><html><body><form>Please sign in</form></body></html>"
TOKEN = "s3cret-T0ken"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(download, "BACKOFF", (0, 0))
    with publisher(FIRST) as server:
        yield server


@pytest.fixture
def root(server, tmp_path):
    return write_workspace(tmp_path, STUDY.replace("births.csv", f"{server.url}/data/tfr.csv"))


def kept(root, role="source"):
    """The bytes that the study has after asking its address."""
    record = keep_source(Workspace.open(root).study("births"), role)
    return (root / record.files["data"]).read_bytes()


def files_holding(root, text):
    return [
        file for file in root.rglob("*") if file.is_file() and text.encode() in file.read_bytes()
    ]


@pytest.mark.parametrize(
    ("mark", "answers"),
    [("ETag", [200, 304, 200, 304]), ("Last-Modified", [200, 304, 200, 304]), (None, [200] * 4)],
)
def test_each_edition_is_kept_once_with_its_date(root, server, mark, answers):
    server.mark = mark
    assert [kept(root), kept(root)] == [FIRST, FIRST]
    server.body = NEXT
    assert [kept(root), kept(root)] == [NEXT, NEXT]
    assert server.answers == answers
    copies = list(root.glob(f"sources/{datetime.now(UTC):%Y}-*/tfr.csv"))
    assert {copy.read_bytes() for copy in copies} == {FIRST, NEXT}
    assert len(copies) == 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 503}, "answered 503"),
        ({"status": 401}, "answered 401"),
        ({"status": 204, "body": b""}, "answered 204"),
        ({"body": LOGIN}, "a web page"),
        ({"body": b'{"error": "token expired"}'}, "JSON"),
        ({"body": b"Service unavailable, try later"}, "cannot be used"),
        ({"body": b""}, "is empty"),
        ({"body": NEXT.partition(b"\n")[0] + b"\n"}, "cannot be used"),
        ({"body": NEXT[:900], "headers": {"Content-Length": len(NEXT)}}, "broke off"),
        (
            {"body": NEXT[: NEXT.index(b"Land G")]},
            "72 observations, where the last edition had 132",
        ),
        ({"body": NEXT[:-3]}, "in the middle of a line"),
        ({"body": NEXT[: NEXT.index(b"Land L")]}, "ended the last edition: 'Land L'"),
        ({"body": FIRST[: FIRST.rindex(b"Land L")]}, "with its end missing"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_answer_leaves_the_last_good_copy(root, server, caplog, fault, cause):
    kept(root)
    vars(server).update(fault)
    assert kept(root) == FIRST
    assert cause in caplog.text
    assert "stays in use" in caplog.text
    assert len(list(root.glob("sources/*/*.csv"))) == 1
    vars(server).update(status=200, body=NEXT, headers={})
    assert kept(root) == NEXT


def test_a_server_that_is_gone_or_sends_too_much(root, server, caplog, monkeypatch):
    kept(root)
    server.body = NEXT * 1000
    monkeypatch.setattr(limits, "MAX_BYTES", limits.MEGABYTE)
    assert kept(root) == FIRST
    assert "over the limit of 1 MB" in caplog.text
    server.shutdown()
    server.server_close()
    assert kept(root) == FIRST
    assert "no connection" in caplog.text


def test_with_no_good_copy_a_bad_answer_is_an_error(root, server):
    server.body = LOGIN
    with pytest.raises(BtmError, match="a web page"):
        kept(root)
    assert not list(root.glob("sources/*/*"))


def test_a_lost_copy_is_fetched_again(root, server):
    kept(root)
    next(root.glob("sources/*/tfr.csv")).unlink()
    assert kept(root) == FIRST


def test_a_cut_answer_is_noticed_though_the_kept_copy_was_edited(root, server, caplog):
    kept(root)
    next(root.glob("sources/*/tfr.csv")).write_bytes(FIRST.replace(b"Land A", b"Land Z"))
    server.body = NEXT[: NEXT.index(b"Land G")]
    assert kept(root) != server.body
    assert "looks cut short" in caplog.text


def test_a_zip_file_takes_the_servers_name_but_not_its_folders(root, server):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("API_TFR.csv", FIRST)
    server.body = packed.getvalue()
    server.headers = {"Content-Disposition": 'attachment; filename="../../API TFR.zip"'}
    assert kept(root) == server.body
    assert [file.name for file in root.glob("sources/*/[!.]*")] == ["API_TFR.zip"]


def test_weights_follow_an_address_with_a_token_of_their_own(tmp_path, server, monkeypatch):
    root = write_workspace(tmp_path, f'{STUDY}weights = "{server.url}/w"\nweights_token_env = "W"')
    monkeypatch.setenv("W", TOKEN)
    write_women(root)
    server.body = women = (root / "women.csv").read_bytes()
    assert kept(root, "weights") == women
    server.body = women[: women.index(b"Land G")]
    assert kept(root, "weights") == women
    assert server.requests[0]["Authorization"] == f"Bearer {TOKEN}"


def test_a_token_goes_to_its_own_host_alone(root, server, monkeypatch, caplog):
    monkeypatch.setenv("PORTAL", TOKEN)
    edit_config(root, "horizon", 'token_env = "PORTAL"\nhorizon')
    with publisher(FIRST) as other:
        vars(server).update(status=302, headers={"Location": f"{other.url}/file.csv"})
        assert kept(root) == FIRST
        assert server.requests[0]["Authorization"] == f"Bearer {TOKEN}"
        server.headers = {"Location": f"{other.url}/file.csv?from={TOKEN}"}
        kept(root)
    assert "redirects to another host" in caplog.text
    assert len(other.requests) == 1
    assert TOKEN not in f"{other.requests}{caplog.text}"
    monkeypatch.delenv("PORTAL")
    assert kept(root) == FIRST
    assert "PORTAL is not set" in caplog.text


def test_a_token_in_the_address_is_in_no_error_or_file(tmp_path, dead_end, monkeypatch):
    monkeypatch.setenv("DHS", TOKEN)
    config = STUDY.replace("births.csv", f"http://{dead_end}/data?apiKey={{token}}")
    root = write_workspace(tmp_path, f'{config}token_env = "DHS"')
    messages = btm(root, "run", code=1).stderr
    assert "apiKey={token}: no connection" in messages
    assert "no connection" in (root / "report/last-run.html").read_text(encoding="utf-8")
    assert TOKEN not in messages
    assert files_holding(root, TOKEN) == []


@pytest.mark.parametrize(
    ("address", "options", "advice"),
    [
        (f"http://me:{TOKEN}@HOST/a.csv", [], "holds a password"),
        (f"http://HOST/a.csv?apiKey={TOKEN}", [], "write apiKey={token}"),
        ("http://HOST/a.csv?apiKey={token}", [], "needs a token"),
        ("http://HOST/a.csv", ["--token-env", TOKEN], "takes no token"),
    ],
)
def test_a_secret_is_never_written_into_the_settings(tmp_path, dead_end, address, options, advice):
    address = address.replace("HOST", dead_end)
    refusal = btm(tmp_path, "add", "a", address, "--indicator", "tfr", *options, code=2).stderr
    assert advice in refusal
    assert TOKEN not in refusal
    assert list(tmp_path.iterdir()) == []


def test_add_and_inspect_take_an_address(tmp_path, server, monkeypatch):
    monkeypatch.setenv("DHS", TOKEN)
    address = f"{server.url}/data?f=csv&apiKey={{token}}"
    options = ["--indicator", "tfr", "--token-env", "DHS"]
    assert len(table(tmp_path, "inspect", address, *options)) == 132
    btm(tmp_path, "add", "births", address, *options)
    assert Workspace.open(tmp_path).config.studies["births"].source == address
    assert kept(tmp_path) == FIRST
    assert server.requests[-1]["path"] == f"/data?f=csv&apiKey={TOKEN}"
    assert files_holding(tmp_path, TOKEN) == []


@pytest.mark.system
@pytest.mark.long
def test_years_of_unattended_runs(workspace, server, second_year, monkeypatch):
    def page():
        text = (workspace / "report/last-run.html").read_text(encoding="utf-8")
        return re.sub(r"<[^>]*>", " ", text)

    monkeypatch.setenv("PORTAL", TOKEN)
    edit_config(workspace, '"births.csv"', f'"{server.url}/births.csv"\ntoken_env = "PORTAL"')
    edit_config(workspace, "[sampler]", f'[webhook]\nurl = "{server.url}/hook"\n[sampler]')
    before = posteriors(workspace)
    btm(workspace, "run")
    assert latest_check(workspace, "source", "downloaded").passed

    server.body = smaller = NEXT[: NEXT.index(b"Land L")]
    assert "looks cut short" in btm(workspace, "run").stderr
    assert not latest_check(workspace, "source", "downloaded").passed
    for told in (page(), server.posts[-1]["json"]["text"], btm(workspace, "status").stderr):
        assert "stays in use" in told
    assert "No new champion: version 1" in page()
    assert posteriors(workspace) == before

    server.body = NEXT
    assert "Sampled 2 fit(s)" in btm(workspace, "run").stderr
    assert latest_check(workspace, "source", "downloaded").passed
    moves = table(workspace, "diff", "births")
    assert moves.equals(table(second_year, "diff", "births"))
    news = server.posts[-1]["json"]
    for told in (page(), news["text"]):
        for fact in ("12 added", "New champion: version 2", f"{moves['after'][0]:.3f}"):
            assert fact in told
    assert [move["area"] for move in news["studies"][0]["moves"]] == list(moves["area"][:5])
    assert len(table(workspace, "export", "births", "editions")) == 2
    assert len(list(workspace.glob("report/_runs/*.html"))) == 4
    assert files_holding(workspace, TOKEN) == []

    server.body = smaller
    assert "waiting" in btm(workspace, "run", "--accept-download", code=2).stderr
    assert kept(workspace) == NEXT
    btm(workspace, "run", "--accept-download", "--cutoff", "full")
    assert "Land L" not in set(table(workspace, "export", "births", "areas")["area"])
    assert "was not promoted" in page()  # It has no fit at a cutoff.
