"""Run a workspace's studies with Dagster, for ``btm run`` and for Dagster's own UI and daemon.

The work itself is in ``studies`` and ``tracking``. This package wraps each step of it as an *asset*
(a stored thing that Dagster tracks), and decides when to *materialise* (make) it. A *job* is a set
of assets, and a *run* is one execution of a job. The *chain* launches a study's jobs in order:
read, fit, stack, publish. Start with ``chain.refresh``, then ``jobs``.

What Dagster is shown:

definitions         the entry point of its UI and daemon
jobs                every study's assets, grouped into one job for each stage
data_assets         from the source file to the observations
round_assets        the same for a study with a base, whose champion they depend on
fit_assets          one fit, with its estimates, predictions and MLflow run
publish_assets      validation, versions, the champion, the report and the warehouse
partitions          a study's grid of specs and cutoffs as Dagster's keys
common              what all those assets share
cleaning_metadata   where each row of the source went
staleness           tell Dagster that a file, a setting or a revision has changed
currency            say in words what is out of date, and refuse to publish it
automation          the annual schedule and the sensors

How it is run:

chain               bring studies up to date, stage by stage
ordering            the tasks that fit and publish studies, and what each waits for
fit_stage           which partitions need fitting, and what came of each
finishing           a study's stacks, mending and publishing
outcome, settled    what a pass of the chain did; whether the next has anything to do
runner              execute one job, and say what failed
sharing_out         spread tasks over this machine's cores, within its memory
workers             the further processes that take them
dispatch            fit here, or on the cluster
cluster             Celery workers on several machines
events              what a run tells whoever follows it
account             the page and the webhook's message that a run leaves
abandoned           fail the runs whose processes have died
instance, storage   Dagster's settings and databases in the workspace
links               keep the links in its history true after a move
"""
