"""The account of a run keeps users' text as text, and a webhook cannot fail a run."""

from btm_pipeline.config.schema import Webhook
from btm_pipeline.report.run_page import post, write_run_page
from btm_pipeline.studies.news import Move, StudyNews, news_of
from btm_pipeline.workspace import Workspace
from tests.pipeline.publisher import publisher

NAME = "<!channel> <script>x</script>"
MOVE = Move(area=NAME, series="", year=2020, before=3, after=2.5, unexplained=True)
STUDY = StudyNews(
    study="births",
    new_data=True,
    data=[NAME],
    new_champion=True,
    version=2,
    champion=[],
    moves=[MOVE],
)
NEWS = news_of([STUDY], [NAME], [f"warning {number}" for number in range(25)])


def test_the_page_is_short_and_runs_nothing(tmp_path):
    page = write_run_page(Workspace(tmp_path), NEWS).read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 3
    assert "New data: births. New champion: births. 1 failure(s). 25 warning(s)." in page
    assert "And 15 more." in page


def test_the_webhook_gets_text_that_mentions_nobody(monkeypatch, caplog):
    monkeypatch.setenv("HOOK", "s3cret")
    with publisher() as server:
        post(Webhook(url=server.url, token_env="HOOK"), NEWS)
        assert caplog.text == ""
        server.status = 500
        post(Webhook(url=f"{server.url}/{{token}}", token_env="HOOK"), NEWS)
    message = server.posts[0]
    assert message["Authorization"] == "Bearer s3cret"
    assert "<" not in message["json"]["text"]
    assert "3.000 to 2.500, with no change in its data" in message["json"]["text"]
    assert message["json"]["studies"][0]["moves"][0]["area"] == NAME
    assert "it answered 500" in caplog.text
    assert "s3cret" not in caplog.text
