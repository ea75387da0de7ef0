"""Models of the total fertility rate (TFR), in births per woman.

Start with ``base``, which they share, and ``spline``, the paper's model. ``double_logistic`` is its
benchmark. ``robust`` adds heavy-tailed AR(1) deviations and Phase III (``recovery``). ``realtime``
is built to be judged by later data, from ``uncut``, ``revisions`` and shared code in ``models``.
``longrun`` projects its posterior by other rules, under which ``plateaus`` end.

Phase II is the decline of fertility, and Phase III the recovery that follows it. A *period* is one
year or five, and a *step* the move from one observed period to a later one.
"""
