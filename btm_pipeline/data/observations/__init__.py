"""From a raw table's rows of text to values that an indicator's rules can take.

Start at ``screening``, which gives each row its year and any reason to leave it out. It draws on
``placing`` for the area and ``projections`` for what is not observed, and runs SQL through
``queries``. An indicator of proportions then calls ``units``.
"""
