"""What each page of the site says: a module for each, which gives a ``charts.layout.Page``.

Start at ``overview``, the first page.
"""
