"""What the models of all indicators share. The models themselves are in ``indicators/*/models``.

Start with ``base.Model``, the class that a new model subclasses. ``specs`` reads a model's name,
``catalogue`` finds its class, and ``split`` divides data into training and held-out rows. ``basis``
is the paper's B-spline, and ``composite`` a model that is sampled in parts.
"""
