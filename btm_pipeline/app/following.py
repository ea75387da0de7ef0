"""Turn the events of a run into the progress that the page shows."""

from btm_pipeline.app.jobs import tell
from btm_pipeline.app.subjects import indicator_name
from btm_pipeline.defs.events import Event, FitEnded, FitProgress, Listener, StageBegan
from btm_pipeline.defs.jobs import Work
from btm_pipeline.language import Text
from btm_pipeline.workspace import Workspace

#: Roughly the share of a run's time that its fits take. The reports take the rest.
FITTING = 0.8


def follow(workspace: Workspace) -> Listener:
    """A listener that tells the page of each stage, and of how many fits have ended."""
    has_ended: dict[Work, bool] = {}
    reported: list[str] = []

    def name_of(study: str) -> str:
        workspace.reload()  # The run may have made the settings, or added a stand-in.
        return indicator_name(workspace.config.studies[study])

    def listen(event: Event) -> None:
        if isinstance(event, StageBegan) and event.stage == "reading the data":
            tell(Text("{indicator}: reading the data", indicator=name_of(event.study)))
        elif isinstance(event, StageBegan):
            share = len(reported) / max(len({work.study for work in has_ended}), len(reported) + 1)
            reported.append(event.study)
            text = Text("{indicator}: writing the report", indicator=name_of(event.study))
            tell(text, FITTING + (1 - FITTING) * share)
        elif isinstance(event, FitEnded) or (isinstance(event, FitProgress) and not event.done):
            has_ended[event.work] = isinstance(event, FitEnded)
            done, total = sum(has_ended.values()), len(has_ended)
            text = Text("Fitting the models: {done} of {total} done", done=done, total=total)
            tell(text, FITTING * done / total)

    return listen
