"""Models of a rising proportion measured by surveys: mCPR, or any coverage indicator.

Start with ``process``, which is how the true level moves, and ``surveys``, which is how it is
measured. ``base`` joins the two. ``world`` is the paper's model of all areas, pooled by a ``tree``;
``trend`` adds an effect of the ``calendar``; and ``local`` refits a few areas for an update.
``windows`` and ``whitening`` only make sampling fast, and leave the posterior as it is.

A *state* is the logit of an area's level in one year.
"""
