"""A proportion that rises over time and is measured by surveys, such as a service's coverage.

``mcpr``, modern contraceptive prevalence, is a preset of it: the share of married women aged 15 to
49 who use a modern method. Levels lie between 0 and 1, and are modelled in logits. Read in order:

1. ``indicator.py``, the names, units and default studies; ``plugin.py``, the way to the rest.
2. ``cleaning.py``: from a file's rows to surveys that all have a standard error.
3. ``models/``, and in ``settings.py`` what a user may change in them.
4. ``update.py``: new surveys of a few areas, without a refit of the world.
5. ``presentation.py``, for the report, and ``simulator.py``, for invented data.
"""
