"""The server, asked over HTTP: its guards, its limits, and rounds that outlive it."""

import html
import re

import duckdb
import pandas as pd
import pytest
import requests

from btm_pipeline.data.limits import MAX_BYTES
from btm_pipeline.files import locked
from btm_pipeline.workspace import Workspace
from tests.app.serving import serving, wait_until_gone, workers_of
from tests.pipeline.workspaces import (
    btm,
    copy_with_links,
    dagster_instance,
    edit_config,
    mlflow_client,
    mlflow_runs,
    new_edition,
    table,
)
from tests.system.processes import wait_for

pytestmark = pytest.mark.system

TYPED = {
    "values.way": "type",
    "values.0.1": "2015-2020",
    "values.0.2": "Estimate",
    "action": "check",
}


class Client:
    """Follows addresses and forms as a browser with no script would."""

    def __init__(self, server):
        self.address, self.session = server.address, requests.Session()
        self.session.trust_env = False

    def get(self, path, **options):
        return self.waited(self.session.get(self.address + path, **options))

    def post(self, path, fields=(), wait=True, **options):
        response = self.session.post(self.address + path, dict(fields), **options)
        return self.waited(response) if wait else response

    def waited(self, response):
        while state := re.search(r'data-state="(.*?)"', response.text):
            wait_for(lambda: self.session.get(self.address + state[1]).json()["ended"], "a job")
            response = self.session.get(response.url)
        return response

    def draft(self, value="2.2"):
        """A new draft with one typed value: its address, and the page of its check."""
        path = self.post("/studies/births/land-a/drafts").url.removeprefix(self.address)
        return path.removesuffix("/data"), self.post(path, TYPED | {"values.0.3": value})

    def fitted(self, value="2.2"):
        draft, check = self.draft(value)
        assert self.post(f"{draft}/run", revision(check)).url.endswith("/results")
        return draft, revision(check)


def revision(page):
    return {"revision": re.search(r'name="revision" value="(\w+)"', page.text)[1]}


def words(response):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())


@pytest.fixture(scope="module")
def server(weighted_year, tmp_path_factory):
    root = copy_with_links(weighted_year, tmp_path_factory.mktemp("page") / "workspace")
    with serving(root) as running:
        yield running


@pytest.fixture
def client(server):
    return Client(server)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://evil.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_another_host_or_origin_is_refused(client, server, headers):
    before = list(server.root.glob("drafts/*"))
    assert client.get("/", headers=headers).status_code == 403
    assert client.post("/studies/births/land-a/drafts", headers=headers).status_code == 403
    assert list(server.root.glob("drafts/*")) == before


def test_a_link_from_elsewhere_may_look_but_not_change(client):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert client.get("/", headers=link).status_code == 200
    assert client.post("/run", headers=link).status_code == 403
    assert client.get("/run").status_code == 404


@pytest.mark.parametrize(
    "path",
    [
        "/reports/%2e%2e/btm.toml",
        "/reports/..%2fbtm.toml",
        "/reports/{root}/btm.toml",
        "/reports/outside",
        "/reports/a%00b",
        "/static/..%2fserver.py",
        "/assets/..%2f..%2f__init__.py",
        "/drafts/..%2fstudies/data",
        "/rounds/births/results",
        "/studies/births/nowhere",
    ],
)
def test_nothing_else_can_be_read(client, server, path):
    if not (link := server.root / "report" / "outside").is_symlink():
        link.symlink_to(server.root / "btm.toml")
    assert client.get("/reports/last-run.html").status_code == 200
    assert client.get(path.format(root=server.root)).status_code == 404


def test_an_upload_over_the_limit_is_dropped_and_the_rest_of_the_form_kept(client, server):
    def body():
        part = '--x\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n'
        yield part.format("values.file", '; filename="huge.csv"').encode()
        yield from [b"1" * 1_000_000] * (MAX_BYTES // 1_000_000 + 1)
        for name, text in {
            "values.way": "upload",
            "weights.0.2": "4321",
            "action": "check",
        }.items():
            yield f"\r\n{part.format(name, '')}{text}".encode()
        yield b"\r\n--x--\r\n"

    form = client.post("/studies/births/land-a/drafts").url
    page = client.session.post(
        form, body(), headers={"Content-Type": "multipart/form-data; boundary=x"}
    )
    assert "huge.csv is over the limit of 250 MB" in words(page)
    assert 'value="4321"' in page.text
    assert list(server.root.rglob("huge.csv")) == []


def test_a_second_tab_cannot_run_what_it_has_not_shown(client):
    draft, first = client.draft("2.2")
    client.post(f"{draft}/data", TYPED | {"values.0.3": "2.4"})
    assert "changed, perhaps in another tab" in words(client.post(f"{draft}/run", revision(first)))


def test_the_three_answers_are_those_of_the_commands(client, server):
    def said(question):
        return words(client.get(f"/studies/births/land-a/ask?year=2028&question={question}"))

    asked = server.root, "target", "births", "Land A", "--year", 2028
    level = table(*asked, "--probability", 0.8)["at_most"].item()
    assert f"chance of 80%, it will be at most {level:.2f} children" in said("level&chance=80")
    chance = table(*asked, "--below", f"{level:.2f}")["probability"].item()
    assert f"or less in 2025-2030 is {chance:.0%}" in said(
        f"chance&target={level:.2f}".replace(".", ",")
    )
    rows = table(server.root, "export", "births", "progress", "--since", 2008, "--area", "Land A")
    change = rows.set_index("year")["q50"][2028]
    assert f"From 2005-2010 to 2025-2030, the change is {change:+.2f}" in said("change&since=2008")
    assert "Type the target in figures" in said("chance&target=two")
    assert "Check its unit" in said("chance&target=21")
    assert "Check its unit" not in said("chance&target=2.1")


def test_a_saved_round_outlives_its_server_and_is_the_commands_study(weighted_year, tmp_path):
    root = copy_with_links(weighted_year, tmp_path / "workspace")
    workspace, title = Workspace(root), "Côte <b>2025</b>"
    with serving(root) as server, locked(workspace.lock_file("run")):  # as `btm run` holds it
        draft, checked = (client := Client(server)).fitted()
        tried = pd.read_parquet(next(root.glob("drafts/*/results/*/fits/*/est*/estimates.parquet")))
        client.post(f"{draft}/save", checked | {"title": title, "note": "=1+1"}, wait=False)
        wait_for(lambda: "cote-b-2025-b" in workspace.written_config().studies, "the settings")
        workers = workers_of(server)
        server.process.kill()
        assert workers
        wait_until_gone(workers)

    name = "cote-b-2025-b"
    with serving(root) as server:
        client = Client(server)
        assert "Bring it up to date" in words(client.get(f"/rounds/{name}/results"))
        page = client.post("/run", {"study": name})
        assert f"<h1>{html.escape(title)}</h1>" in page.text
        assert "Bring it up to date" not in words(page)
        pd.testing.assert_frame_equal(Workspace.open(root).table(name, "estimates"), tried)
        plain = table(root, "update", "births", next(root.glob(f"page-files/{name}/*/*.csv")))
        assert plain["q50"].tolist() == pytest.approx(tried["q50"].tolist())
        [run] = mlflow_runs(mlflow_client(root), name)
        assert (run.data.tags["title"], run.data.tags["note"]) == (title, "=1+1")

        copied = client.post(f"/rounds/{name}/copy")
        assert re.search(r'name="values.0.3" value="2.2"', copied.text)
        draft, checked = client.fitted("2.5")
        assert "name is taken" in words(client.post(f"{draft}/save", checked | {"title": title}))
        client.post(f"{draft}/save", checked | {"title": "second"})
        assert client.get(f"{draft}/data").url.endswith("/rounds/second/results")
        assert "2015-2020 2.20 2.50 +0.30" in words(client.get("/compare"))

        assert title not in words(client.post(f"/rounds/{name}/delete"))
    assert list(Workspace.open(root).config.studies) == ["births", "second"]
    assert [each for each in root.rglob(f"{name}*") if "dagster" not in each.parts] == []
    assert mlflow_client(root).get_experiment_by_name(name) is None
    assert [each.name for each in mlflow_client(root).search_registered_models()] == [
        "births",
        "second",
    ]
    with dagster_instance(root) as instance, duckdb.connect(root / "warehouse.duckdb") as tables:
        assert instance.get_asset_keys(prefix=[name]) == []
        assert sorted(tables.sql("SELECT DISTINCT study FROM estimates").fetchall()) == [
            ("births",),
            ("second",),
        ]
    assert "Damaged" not in btm(root, "status").stderr
    assert "is not a round" in btm(root, "delete", "births", "--yes", code=2).stderr


def test_a_study_with_no_fit_is_offered_and_run(workspace):
    with serving(workspace.parent / "nothing") as server:
        assert "Estimate the world" in words(Client(server).get("/"))
    edit_config(workspace, "[studies.births]", "[studies.again]")
    with serving(workspace) as server:
        client = Client(server)
        assert "Estimate the world" in words(client.get("/"))
        assert "Estimating the world" in words(started := client.post("/run", wait=False))
        assert "See its estimates" in words(client.waited(started))
        assert client.get("/find?study=again&country=land+b").url.endswith("/again/land-b")
        assert "Add new data" in words(client.get("/studies/again/land-b"))
        new_edition(workspace)
        assert "Bring them up to date" in words(client.get("/studies/again/land-b"))
