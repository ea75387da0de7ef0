"""The overview's map: where countries lie, and the colours that their levels give them.

Start at ``colouring.world_map``.
"""
