"""From a sheet of cells to roles: which column holds the area, the year and the value.

``data/reading.py`` calls these steps in order, and is the place to start:

1. ``header`` finds the table, trying ``binding`` on each row that may hold its ``headings``. The
patterns are in ``layouts.toml``, and ``contents`` judges a column by its cells.
2. ``records`` makes one record of each value. ``marital`` and ``conventions`` fill in what a
publisher leaves implied.
3. ``selection`` skips the rows of other ``series`` and ``groups``, and ``subject`` checks that the
rest are of the indicator.
4. ``audit`` accounts for each column that has no role, by its ``meanings``: it may name ``places``
inside a country, or be ``narrowing`` the people.

A *total* is a row for everyone in an area, and a *part* is a smaller place or group within it.
"""
