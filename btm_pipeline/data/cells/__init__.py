"""What the text of a cell says: a number, a date, a group of women, or nothing.

Start at ``text``. ``dates`` and ``people`` also read single cells. ``columns`` applies such a
reading to a whole column, and ``parsing`` to a raw table, noting the cells that cannot be read.
"""
