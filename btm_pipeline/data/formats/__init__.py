"""From a file's bytes to sheets of cells, all as text.

Start at ``files``, which tells the format and unpacks archives. Text goes to ``delimited`` and
``encoding``; workbooks, Parquet, Stata and data frames to ``typed``; R and SPSS to ``statistical``.
"""
