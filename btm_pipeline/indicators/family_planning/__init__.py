"""Contraceptive use, unmet need and demand satisfied, for married, unmarried and all women.

Three shares of each group of women are modelled: modern use, traditional use and unmet need. Every
other measure is a sum or a ratio of those, and all women are a mix of the two groups by their
numbers. Read in order:

1. ``measures.py``, which defines the measures; ``indicator.py``, the plain facts; ``plugin.py``,
   the way to the rest. The model's settings are those of ``proportion``.
2. ``cleaning.py``: from a file to observations, through ``labels.py``, ``values.py``,
   ``biases.py`` and ``surveys.py``. ``weights.py`` reads the numbers of women.
3. ``models/``, and then ``derivation.py``: from the modelled shares to all that is published.
4. ``update.py``: a country's new surveys and ``service_statistics.py``, checked by
   ``expectation.py``.
5. ``presentation.py`` and ``panels.py``, for the report, and ``simulator.py``, for invented data.
"""
