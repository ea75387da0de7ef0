"""Find a source's files: a user's own, one at an address, or a published edition's.

Start at ``locating``. ``editions`` lists the pinned data sets, and ``area_table`` reads their lists
of countries. A user's address is checked by ``addresses``, fetched by ``fetching`` and compared
with its last edition by ``completeness``. Only ``download`` touches the network.
"""
