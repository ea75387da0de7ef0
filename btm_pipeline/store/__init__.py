"""What a workspace keeps on disk: the files' places and formats, and how damage to them is seen.

Nothing here fits a model or decides what to fit; that is ``studies``. Start with ``study``, then
``records``. A *key* is a short hash of all that decides a result, and names the result's folder.

study        where each file of one study lies, and how to read it
records      the small JSON files that describe sources, datasets, fits and versions
registry     a study's numbered versions, its champions, and the choices made by hand
manifests    the list of files in each folder of results, and building such a folder once
spares       the second copy of each record that could not be worked out again
damage       a survey of the whole workspace for lost and cut files
databases    the SQLite files of MLflow and Dagster
relocation   MLflow's absolute paths, after a workspace has been moved
memo         slow keys, remembered between commands
recent       the round that was last opened, kept in memory
stamp        the workspace's format number
adoption     results that keep the names that an earlier format gave them
"""
