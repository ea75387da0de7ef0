"""Order a graph into loops, and give memory only to the vectors that outlive their loop.

A gradient of many long vectors is bound by memory. Fused loops and reused space keep it in cache.
"""

from collections import defaultdict
from collections.abc import Sequence

from btm_pipeline.sampling.compiler.graph import Node, needed_for
from btm_pipeline.sampling.compiler.maps import Move

LANES = 16
"""Numbers worked on at once. Every vector has room for whole sets of them, and one to spare."""


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def loop_length(node: Node) -> int:
    return node.args[0].size if node.op == "sum" else node.size


def home(node: Node) -> tuple[Node, int]:
    """The node in whose memory this one's elements lie, and how far along."""
    match node.maps:
        case [Move(take, put) as move] if len(put) == node.size and move.is_span:
            owner, offset = home(node.args[0])
            return owner, offset + int(take[0])
    return node, 0


class Schedule:
    """``steps`` are lists of nodes: a linear one alone, or those that share a loop."""

    def __init__(self, inputs: Sequence[Node], results: Sequence[Node]) -> None:
        self.steps = _steps(results)
        self.address: dict[Node, int] = {}
        self.size = 0
        self._free: dict[int, list[int]] = defaultdict(list)

        last_read = {
            home(arg)[0]: index
            for index, step in enumerate(self.steps)
            for arg in {arg for node in step for arg in node.args}.difference(step)
        }
        last_read |= {home(node)[0]: len(self.steps) for node in (*inputs, *results)}
        done_after = defaultdict(list)
        for node in inputs:
            self._allocate(node)
        for index, step in enumerate(self.steps):
            for node in filter(last_read.__contains__, step):
                self._allocate(node)
                done_after[last_read[node]].append(node)
            for node in done_after[index]:
                self._free[padded(node.size)].append(self.address[node])

    def _allocate(self, node: Node) -> None:
        if free := self._free[padded(node.size)]:
            self.address[node] = free.pop()
        else:
            self.address[node] = self.size
            self.size += padded(node.size) + LANES


def _steps(results: Sequence[Node]) -> list[list[Node]]:
    """Each node runs as late as it can: in its reader's loop, if their sizes agree."""
    nodes = needed_for(results)
    before_end = dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for arg in node.args:
            fuses = not (node.maps or arg.maps or arg.op == "sum") and arg.size == loop_length(node)
            before_end[arg] = max(before_end[arg], before_end[node] + (not fuses))
    steps = defaultdict(list)
    for node in nodes:
        if node.args and home(node)[0] is node:
            steps[-before_end[node], loop_length(node), node.order if node.maps else 0].append(node)
    return [steps[key] for key in sorted(steps)]
