"""What to draw of a fit. Nothing here needs a workspace.

Start at ``figures``, the entry for notebooks. ``tables.FitTables`` holds a fit's tables; ``area``,
``groups``, ``comparison`` and ``scores`` turn them into a ``marks.Chart``, which any plotting
library can draw, and ``drawing`` draws it with Matplotlib. An indicator adds its own words and
marks by subclassing ``presentation.Presentation``.
"""
