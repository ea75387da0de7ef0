"""Fits, and what is worked out from them: estimates, scores, stacks, aggregates, targets, updates.

Start with ``fitted.py``. Its ``Fitted`` is anything that gives draws of every area's levels, and
there are three kinds: a ``SampledFit`` is one spec's posterior (``fit.py``), a ``Stack`` is a
mixture of fits (``stacking.py``), and an update is a fit given new values (``update.py``).
``views.py`` shows any of them for a few areas alone. Nothing here knows of a workspace.
"""
