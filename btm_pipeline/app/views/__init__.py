"""A module for each screen. A view takes a ``Visit``, and gives a page or an address to go to."""
