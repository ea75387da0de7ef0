"""Mirror a workspace's fits and versions in MLflow. No other package imports MLflow.

The workspace's files are the record, so nothing is lost with MLflow's database. Small *notes* in
``mlflow/logged`` say what has been mirrored, which lets a run with nothing new skip MLflow's slow
import. Start with ``store``, then ``runs``.

store          which MLflow to log to, its client, and the lock on writing
runs           one run for each fit
versions       one registered version for each converged fit of all the data, and the aliases
promotion      change the champion under that lock; ``studies.champions`` does the choosing
comparison     the scores and the saved view that rank a study's runs
links          the experiments' links to the country page and to Dagster
packaging      write a fit as an MLflow model
model          that model's code, which answers for an area and a year
repair         put back what was lost or changed in MLflow
own_database   the two things that need SQL on the workspace's own MLflow
"""
