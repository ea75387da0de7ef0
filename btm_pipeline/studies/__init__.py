"""The work of a study, from its source file to its champion and its tables.

A *study* fits one indicator to one source. Its *grid* has a cell, or *partition*, for each spec (a
model) at each cutoff (the last year that the model may see). Fits at early cutoffs are scored on
the later data, and those scores choose the *champion* among the fits of all the data. Nothing here
needs Dagster or MLflow. Start with ``grid``. In the order of a run:

ingest           keep a copy of the source, read it and clean it
downloads        follow a source or weights at a web address
weights          the numbers of women behind aggregates
grid             which result each cell calls for, and whether it is stored
planning         which cells a request must fit
fitting          sample one cell, summarise it and score it
sharing          reuse a posterior that another study has sampled
promotion_rule   judge the candidates, as a pure function of their scores
champions        apply that rule to a study, or choose by hand
aggregates       totals for regions, the world and groups

numbers          numbers of people or births, and the change since a year

A *round* is a study with a base. Its grid has one cell: the base's champion, given new values.

new_files        read an update's files, and match them to the base
round_data       a round's dataset
round_fits       its fit, its tables beside the base's, and its place in the base's world

To read and look after the results:

selection        which fit answers a request
tables           every table that a study offers
changes          what differs between two versions
status           what ``btm status`` shows
outdated         why a result is stale, in words
news             what a run did
healing          mend lost and cut files
pruning          find what ``btm clean`` may delete
"""
