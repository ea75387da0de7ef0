"""Any series of estimates that moves between stable states. Its presets are two indicators.

``life-expectancy`` is modelled in years, by sex, and ``rate`` on the logarithm. A study has one
value for each area and year or five-year period, which is taken as the truth. Read in order:

1. ``indicator.py`` and ``settings.py``, the plain facts; ``plugin.py``, the way to the rest.
2. ``cleaning.py``: from a file's rows to series. ``rates.py`` and ``life_expectancy.py`` add each
   preset's rules, ``sexes.py`` finds whom a value is of, and ``wpp.py`` reads the UN's tables.
3. ``models/``.
4. ``update.py``, where ``btm update`` starts, and ``updated.py``, its result.
5. ``presentation.py``, for the report and for bayesPop.
"""
