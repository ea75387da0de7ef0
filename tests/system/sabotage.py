"""``btm``, sending itself a signal at a chosen moment of the fit of all the data.

    python sabotage.py MOMENT SIGNAL ARGUMENTS...

Every component is the real one. The wrappers only choose the moment.
"""

import os
import signal
import sys

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.cli import main

moment, name, *arguments = sys.argv[1:]


def strike(*_, **__):
    print(f"striking while {moment}", file=sys.stderr, flush=True)
    os.kill(os.getpid(), signal.Signals[name])


def after(owner, attribute, action):
    original = getattr(owner, attribute)

    def wrapper(*args, **kwargs):
        result = original(*args, **kwargs)
        action(result, *args)
        return result

    setattr(owner, attribute, wrapper)


def tear_posterior(_, fit, folder):
    if fit.cutoff.year is None:
        os.truncate(folder / "posterior.nc", 1000)
        strike()


def run_armed(task, run=FitTask.run, **options):
    if task.cutoff.year is None:
        import nutpie

        # The sampler that this returns is waited on while its chains run.
        after(nutpie, "sample", lambda sampler, *_: setattr(sampler, "wait", strike))
    return run(task, **options)


class Litter:
    __del__ = strike


def run_littered(task, run=FitTask.run, **options):
    if task.cutoff.year is None:
        Litter()
    return run(task, **options)


def strike_at_the_end(_, instance, entry):
    event = entry.dagster_event
    if event and event.is_job_success and event.job_name.startswith("fit"):
        strike()


if moment == "sampling":
    FitTask.run = run_armed
elif moment == "collecting":
    FitTask.run = run_littered
elif moment == "ending":
    from dagster import DagsterInstance

    after(DagsterInstance, "handle_new_event", strike_at_the_end)
elif moment == "writing":
    after(SampledFit, "save", tear_posterior)
else:
    from mlflow import MlflowClient

    after(MlflowClient, "create_model_version", strike)
main(arguments)
