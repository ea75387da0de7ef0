"""One model of a series of estimates. Start with ``model``; ``presets`` has each indicator's.

A *state* is a level on the model's ``scale``, turned so that the transition rises. ``panel`` lays
the data out by year. ``falls`` finds their abrupt falls: one that is made good is a passing
*shock*, and what is left is the *underlying* series. ``steps`` cuts that into the steps that Stan
sees, and ``history`` holds all this. ``process`` is Stan's process in NumPy, and ``shocks`` replays
past shocks in the future. ``simulation`` puts these together, and ``paths`` holds its result.
"""
