"""Order a graph into loops, and give memory only to the vectors that outlive their loop.

A gradient of many long vectors is bound by memory. Fused loops and reused space keep it in cache.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from btm_pipeline.sampling.compiler.graph import Node, needed_for
from btm_pipeline.sampling.compiler.maps import Move

LANES = 16
"""The numbers in a SIMD vector. Every node has room for whole such vectors, and one to spare."""
_QUICK = {"same", "fadd", "fsub", "fmul", "fabs", "copysign"}
LONG = 256
"""A loop of this length spends most of its time loading and storing."""
_MOST_REPEATED = 8
"""Up to this many quick operations cost less than storing a vector and loading it again."""


def padded(size: int) -> int:
    """``size`` rounded up to a multiple of ``LANES``."""
    return -(-size // LANES) * LANES


def loop_length(node: Node) -> int:
    """The number of elements that the loop computing a node runs over."""
    return node.args[0].size if node.op == "sum" else node.size


def home(node: Node) -> tuple[Node, int]:
    """The node in whose memory this one's elements lie, and how far along."""
    match node.maps:
        case [Move(take, put) as move] if len(put) == node.size and move.is_span:
            owner, offset = home(node.args[0])
            return owner, offset + int(take[0])
    return node, 0


class Schedule:
    """The order in which to compute ``results``, and where each stored node lies in memory.

    ``replaced`` has an input for each result, whose memory the result takes if it can.

    Attributes:
        steps: Lists of nodes, in order: a linear node alone, or all the nodes of one fused loop.
        address: The offset of each stored node, in numbers.
        size: The numbers that the memory must hold.
    """

    def __init__(
        self, inputs: Sequence[Node], results: Sequence[Node], replaced: Sequence[Node] = ()
    ) -> None:
        self.steps = _steps(results)
        self.address: dict[Node, int] = {}
        self.size = 0
        self._free: dict[int, list[int]] = defaultdict(list)

        last_read = {
            home(arg)[0]: index
            for index, step in enumerate(self.steps)
            for arg in {arg for node in step for arg in node.args}.difference(step)
        }
        last_read |= {home(node)[0]: len(self.steps) for node in results}
        done_after, older = defaultdict(list), dict(zip(results, replaced, strict=False))
        for node in inputs:
            self._allocate(node)
        for index, step in enumerate(self.steps):
            for node in filter(last_read.__contains__, step):
                old = older.get(node)
                if old and last_read.get(old, -1) < index + _may_overwrite(step, old):
                    self.address[node] = self.address[old]
                else:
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


def _may_overwrite(step: list[Node], vector: Node) -> bool:
    """Whether the step is a loop that reads each of the vector's elements only in its turn."""
    views = (arg for node in step for arg in node.args if arg is not vector)
    return not step[0].maps and all(home(arg)[0] is not vector for arg in views)


def with_quick_work_repeated(results: Sequence[Node]) -> list[Node]:
    """An equivalent graph in which each loop recomputes cheap values instead of loading them.

    A value is cheap if it follows from one vector by at most ``_MOST_REPEATED`` quick operations.
    """
    loop_of = {node: index for index, step in enumerate(_steps(results)) for node in step}
    made: dict[Node, Node] = {}
    quick: dict[Node, tuple[set[Node], set[Node]]] = {}  # the vector it follows from, and the work

    @cache
    def within(node: Node, loop: int) -> Node:
        if node not in quick:
            return made[node]
        return replace(node, args=tuple(within(arg, loop) for arg in node.args))

    for node in needed_for(results):
        args = tuple(made[arg] if node.maps else within(arg, loop_of[node]) for arg in node.args)
        made[node] = replace(node, args=args) if args else node
        below = [quick.get(arg, ({arg}, set())) for arg in node.args if arg.size > 1]
        roots = {root for each, _ in below for root in each}
        work = {node}.union(*(each for _, each in below))
        if node.op in _QUICK and node.size > 1 and len(roots) < 2 and len(work) <= _MOST_REPEATED:
            quick[node] = roots, work
    return [made[node] for node in results]


def _steps(results: Sequence[Node]) -> list[list[Node]]:
    """Each node runs as late as it can: in its reader's loop, if their sizes agree."""
    nodes = needed_for(results)
    before_end = dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for arg in node.args:
            fuses = not (node.maps or arg.maps or arg.op == "sum") and arg.size == loop_length(node)
            before_end[arg] = max(before_end[arg], before_end[node] + (0 if fuses else 1))
    steps = defaultdict(list)
    for node in nodes:
        if node.args and home(node)[0] is node:
            steps[-before_end[node], loop_length(node), node.order if node.maps else 0].append(node)
    return _merged([steps[key] for key in sorted(steps)])


def _merged(steps: list[list[Node]]) -> list[list[Node]]:
    """The steps, with each long loop joined to the first of its length that has all it needs."""
    merged: list[list[Node]] = []
    step_of: dict[Node, int] = {}

    def ready(arg: Node, length: int) -> int:
        """The first step that can read a node."""
        owner = home(arg)[0]
        fuses = not arg.maps and arg.size == length
        return step_of[owner] + (not fuses) if owner in step_of else 0

    for step in steps:
        length, index = loop_length(step[0]), len(merged)
        if not step[0].maps and length >= LONG:
            first = max(ready(arg, length) for node in step for arg in node.args)
            loops = (i for i in range(first, index) if not merged[i][0].maps)
            index = next((i for i in loops if loop_length(merged[i][0]) == length), index)
        if index == len(merged):
            merged.append([])
        merged[index] += step
        step_of |= dict.fromkeys(step, index)
    return merged
