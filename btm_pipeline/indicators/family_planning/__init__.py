"""Contraceptive use, unmet need and demand satisfied, for married, unmarried and all women.

Three shares of each group of women are modelled: modern use, traditional use and unmet need. Every
other measure is a sum or a ratio of those, and all women are a mix of the two groups by their
numbers. Read in order:

1. ``measures.py``, which defines the measures; ``indicator.py``, the plain facts; ``plugin.py``,
   the way to the rest. The model's settings are those of ``proportion``.
2. ``cleaning.py``: from a file to observations, through ``labels.py``, ``values.py``,
   ``biases.py``, ``doubtful.py`` and ``surveys.py``. ``weights.py`` reads the numbers of women,
   and ``published.py`` labels others' figures.
3. ``models/``, and then ``derivation.py``: from the modelled shares to all that is published.
4. ``update.py``: a country's new surveys and ``service_statistics.py``, checked by
   ``expectation.py``. ``forms.py`` has what the page asks, and ``wording.py`` words for messages.
5. ``presentation.py`` and ``panels.py``, for the report; ``fpet.py``, for the export to Countdown
   2030; and ``simulator.py``, for invented data.
"""
