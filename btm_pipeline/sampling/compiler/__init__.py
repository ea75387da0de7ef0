"""Turn a Stan program's gradient into single-precision machine code, for proposing moves.

It knows the part of the language that ``stan/mcpr.stan`` uses, and nothing of any model:

- ``syntax``, ``program`` and ``library`` carry out the program on its data;
- ``arrays`` stands in for what depends on parameters, and notes the arithmetic in a ``graph``;
- ``derivatives`` adds the gradient to the graph;
- ``schedule`` fuses the graph into loops, which ``machine`` and ``kernels`` hand to LLVM.
"""
