"""The total fertility rate (TFR): the children that a woman would bear at one period's birth rates.

A study has one exact value for each area and year or five-year period. A period goes by a label,
2018 for 2015-2020. A series passes through three phases: I before fertility declines, II the
decline, and III the recovery from a low level. Read in order:

1. ``indicator.py``, ``specs.py`` and ``settings.py``, the plain facts; ``plugin.py``, the way to
   the rest.
2. ``cleaning.py``: from a file's rows to series with phases. ``weights.py``: for aggregates.
3. ``models/``.
4. ``update.py``, where ``btm update`` starts, and ``updated.py``, its result. New values are read
   (``measurements.py``, ``sources.py``) and checked (``expectation.py``). Exact ones are written
   into the series (``amending.py``), which is projected again (``resuming.py``), and the paths are
   moved towards the others (``analysis/conditioning.py``). ``parts.py`` has subnational areas.
5. ``presentation.py`` and ``bayestfr.py``, for the report and for other programs.
"""
