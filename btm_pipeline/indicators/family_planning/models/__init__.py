"""The model of family planning: modern use, traditional use and unmet need, by marital group.

Start with ``whole``, which joins a ``group`` of married women to one of unmarried women. In each,
modern use m follows the model of a proportion. Traditional use t and unmet need u follow from two
models of a ``ratio``, t / (1 - m) and u / (1 - m - t), so that the shares never sum to over 1.
``local`` refits a few areas for an update.
"""
