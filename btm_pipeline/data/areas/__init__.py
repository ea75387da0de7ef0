"""Which country a name or a code stands for.

Start at ``gazetteer``, which looks up one label. ``identity`` weighs all the labels of a file
together, since Georgia is a country beside Armenia and a state beside Alabama.
"""
