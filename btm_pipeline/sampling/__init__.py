"""Draw from a model's posterior until the chains converge.

Start with ``sampler.sample``. It hands a ``job`` to an engine, and lengthens or restarts the chains
until they pass the rule in ``convergence``. There are two engines:

- ``embedded``, the default, needs no toolchain. It runs ``nuts`` on the ``density`` that stanli
  evaluates, or tunes with it and then runs ``fixed_length`` HMC on a gradient from ``compiler``.
- ``cmdstan`` runs the user's own CmdStan.

Nothing here knows any particular model.
"""
