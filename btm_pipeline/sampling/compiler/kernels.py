"""Machine code for the linear maps, and the tables that drive it."""

from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from btm_pipeline.sampling.compiler.builder import (
    FLOAT,
    FLOATS,
    INT,
    POINTER,
    ZEROS,
    Builder,
    Register,
)
from btm_pipeline.sampling.compiler.maps import Blocks, Map, Move, Running
from btm_pipeline.sampling.compiler.schedule import LANES, LONG

Strides = tuple[int, int]
"""The distances between neighbouring elements of a piece: where they are put, and where taken."""
_SPAN, _SPREAD, _SUM, _SINGLE = (1, 1), (1, 0), (0, 1), (0, 0)
_MOST_SETS = 4
"""The most SIMD vectors in a strip of a block's rows. The processor overlaps their sums."""


class Term(NamedTuple):
    """A map, with the place and size of the vector that it is applied to."""

    map: Map
    source: Register
    size: int


class Kernels:
    """Writes the calls that apply linear maps. Its tables must live as long as the code runs.

    A kernel takes ``(to, source, ...)``, and may read and write up to ``LANES`` numbers past a
    vector's end.
    """

    def __init__(self, module: ir.Module) -> None:
        self.clear, self._running = _clear(module), _running(module)
        self._assign = _assign(module)
        self._blocks = cache(partial(_blocks, module))
        self._copies = {kind: _copy(module, kind) for kind in (_SPAN, _SPREAD)}
        self._moves = {kind: _move(module, kind) for kind in (_SPAN, _SPREAD, _SUM, _SINGLE)}
        self._tables: dict[bytes, np.ndarray] = {}

    def table(self, values: Any, dtype: type = np.float32) -> Register:
        """A pointer to these values. Equal tables are stored once."""
        stored: np.ndarray = np.append(np.ravel(values), np.zeros(LANES)).astype(dtype)
        stored = self._tables.setdefault(stored.tobytes(), stored)
        return ir.IntType(64)(stored.ctypes.data).inttoptr(POINTER)

    def write_sum(self, b: Builder, terms: list[Term], to: Register, size: int) -> None:
        """Write the calls that set ``to``, which has this size, to the sum of the terms."""
        moves = [(term.map, term.source) for term in terms if isinstance(term.map, Move)]
        puts = [move.put for move, _ in moves]
        if len(moves) == len(terms) and np.array_equal(np.concatenate(puts), np.arange(size)):
            for move, source in moves:
                runs = {kind: _runs(move, kind) for kind in self._copies}
                kind = min(runs, key=lambda kind: len(runs[kind]))
                table = self.table(runs[kind], np.int32)
                b.call(self._copies[kind], [to, source, table, INT(runs[kind].size)])
            return
        first, *others = sorted(terms, key=_moved, reverse=True)
        if 2 * _moved(first) > size > LONG and (split := _as_assignment(first.map, size)):
            pieces, rest = split
            b.call(self._assign, [to, first.source, self.table(pieces, np.int32), INT(pieces.size)])
            terms = [first._replace(map=rest), *others]
        else:
            b.call(self.clear, [to, INT(size)])
        for term in terms:
            self.apply(b, term.map, to, term.source, term.size)

    def apply(self, b: Builder, each: Map, to: Register, source: Register, size: int) -> None:
        """Write the call that adds a map of ``source``, which has this size."""
        match each:
            case Move():
                for kind, pieces in _pieces(each).items():
                    # Neighbours may write to the same element, and would wait for each other.
                    apart = [piece for start in range(4) for piece in pieces[start::4]]
                    table = self.table(apart, np.int32)
                    b.call(self._moves[kind], [to, source, table, INT(3 * len(pieces))])
            case Blocks(matrices):
                for sets, strips in _strips(matrices).items():
                    places = [(row, column, *strip.shape) for row, column, strip in strips]
                    entries = np.concatenate([strip.ravel(order="F") for *_, strip in strips])
                    upper, lower = np.divmod(entries.astype(np.float32).view(np.uint32), 2**16)
                    halved = not lower.any()
                    stored = self.table(upper, np.uint16) if halved else self.table(entries)
                    tables = self.table(places, np.int32), stored
                    b.call(self._blocks(sets, halved), [to, source, *tables, INT(4 * len(places))])
            case Running(backwards):
                first, way = (size - 1, -1) if backwards else (0, 1)
                b.call(self._running, [b.at(to, first), b.at(source, first), INT(way), INT(size)])


def _clear(module: ir.Module) -> ir.Function:
    b = Builder(module, "clear", POINTER, INT)
    to, size = b.arguments
    b.loop(size, LANES, lambda i: b.write(ZEROS, to, i))
    return b.finish()


def _runs(move: Move, kind: Strides) -> np.ndarray:
    """The first put and take of each run of a move that has these strides and fits in the lanes."""
    starts = np.flatnonzero(np.append(True, np.diff(move.take) != kind[1]))
    ends = np.append(starts[1:], len(move.take))
    firsts = [i for start, end in zip(starts, ends, strict=True) for i in range(start, end, LANES)]
    return np.column_stack([move.put[firsts], move.take[firsts]])


def _copy(module: ir.Module, kind: Strides) -> ir.Function:
    """The kernel that copies ``_runs`` from left to right, each over the last one's excess."""
    b = Builder(module, "copy", POINTER, POINTER, POINTER, INT)
    to, source, runs, size = b.arguments

    def copy(i: Register) -> None:
        put, take = (b.read(INT, b.at(runs, i), k) for k in range(2))
        value = b.read(FLOATS if kind == _SPAN else FLOAT, source, take)
        b.write(value if kind == _SPAN else b.spread(value), to, put)

    b.loop(size, 2, copy)
    return b.finish()


def _moved(term: Term) -> int:
    return len(term.map.put) if isinstance(term.map, Move) else 0


def _as_assignment(move: Map, size: int) -> tuple[np.ndarray, Move] | None:
    """Pieces that set a whole vector to a move's result, and what is left of the move to add.

    Each piece is a first put, a first take and a length. None if they would be mostly empty.
    """
    assert isinstance(move, Move)
    put, chosen = np.unique(move.put, return_index=True)
    take = move.take[chosen]
    starts = np.flatnonzero(np.append(True, (np.diff([put, take]) != 1).any(axis=0))).tolist()
    if len(starts) * LANES > 2 * size:
        return None
    pieces = [(at, 0, 0) for at in range(0, put[0], LANES)]
    for start, end in pairwise([*starts, len(put)]):
        gap_end = put[end] if end < len(put) else size
        for done in range(0, gap_end - put[start], LANES):
            left = max(end - start - done, 0)
            pieces.append((put[start] + done, take[start] + done if left else 0, left))
    return np.array(pieces), Move(np.delete(move.take, chosen), np.delete(move.put, chosen))


def _assign(module: ir.Module) -> ir.Function:
    """The kernel that writes the pieces of ``_as_assignment`` in order, with zeros after each."""
    b = Builder(module, "assign", POINTER, POINTER, POINTER, INT)
    to, source, pieces, size = b.arguments

    def assign(i: Register) -> None:
        put, take, length = (b.read(INT, b.at(pieces, i), k) for k in range(3))
        b.write(b.first_lanes(b.read(FLOATS, source, take), length), to, put)

    b.loop(size, 3, assign)
    return b.finish()


def _pieces(move: Move) -> dict[Strides, list[tuple[int, int, int]]]:
    """A move cut into evenly spaced pieces, each listed by first put, first take and length."""
    strides = list(zip(np.diff(move.put).tolist(), np.diff(move.take).tolist(), strict=True))
    pieces, first = defaultdict(list), 0
    while first < len(move.put):
        ahead = strides[first : first + LANES - 1]
        length = 1 + next((i for i, each in enumerate(ahead) if each != ahead[0]), len(ahead))
        kind = ahead[0] if length > 2 and ahead[0] in (_SPAN, _SPREAD, _SUM) else _SINGLE
        length = 1 if kind == _SINGLE else length
        pieces[kind].append((move.put[first], move.take[first], length))
        first += length
    return pieces


def _move(module: ir.Module, kind: Strides) -> ir.Function:
    """The kernel that adds the ``_pieces`` of a move that have these strides."""
    b = Builder(module, "move", POINTER, POINTER, POINTER, INT)
    to, source, pieces, size = b.arguments

    def add(i: Register) -> None:
        put, take, length = (b.read(INT, b.at(pieces, i), k) for k in range(3))
        value = b.read(FLOATS if kind in (_SPAN, _SUM) else FLOAT, source, take)
        if kind != _SINGLE:
            value = b.first_lanes(b.spread(value) if kind == _SPREAD else value, length)
        if kind == _SUM:
            value = b.extract_element(b.sum_lanes(value), INT(0))
        b.increase(value, to, put)

    b.loop(size, 3, add)
    return b.finish()


def _running(module: ir.Module) -> ir.Function:
    """The kernel that adds cumulative sums, forwards (``way`` 1) or backwards (-1)."""
    b = Builder(module, "running", POINTER, POINTER, INT, INT)
    to, source, way, size = b.arguments

    def add(i: Register, so_far: Register) -> list[Register]:
        total = b.fadd(so_far, b.read(FLOAT, source, b.mul(i, way)))
        b.increase(total, to, b.mul(i, way))
        return [total]

    b.loop(size, 1, add, FLOAT(0))
    return b.finish()


def _strips(matrices: list[np.ndarray]) -> dict[int, list[tuple[int, int, np.ndarray]]]:
    """Blocks cut into strips of rows, as (first row, first column, entries).

    They are grouped by how many SIMD vectors a column of the strip fills.
    """
    strips, row, column, tallest = defaultdict(list), 0, 0, _MOST_SETS * LANES
    for matrix in matrices:
        for strip in np.split(matrix, range(tallest, len(matrix), tallest)):
            strips[-(-len(strip) // LANES)].append((row, column, strip))
            row += len(strip)
        column += matrix.shape[1]
    return strips


def _blocks(module: ir.Module, sets: int, halved: bool) -> ir.Function:
    """The kernel that adds the product of ``_strips`` with a vector, column by column.

    Loading the entries is most of its work, so they are ``halved`` to two bytes where that is
    exact.
    """
    b = Builder(module, "blocks", POINTER, POINTER, POINTER, POINTER, INT)
    to, source, strips, entries, size = b.arguments
    offsets = range(0, sets * LANES, LANES)
    read = b.read_halves if halved else partial(b.read, FLOATS)

    def add(i: Register, first: Register) -> list[Register]:
        row, column, height, width = (b.read(INT, b.at(strips, i), k) for k in range(4))

        def add_column(j: Register, *so_far: Register) -> list[Register]:
            weight = b.spread(b.read(FLOAT, b.at(source, column), j))
            values = (read(entries, b.add(b.add(first, b.mul(j, height)), INT(k))) for k in offsets)
            products = (b.elementwise("fmul", weight, each) for each in values)
            return [b.elementwise("fadd", *both) for both in zip(so_far, products, strict=True)]

        for k, total in zip(offsets, b.loop(width, 1, add_column, *[ZEROS] * sets), strict=True):
            b.increase(b.first_lanes(total, b.sub(height, INT(k))), b.at(to, row), k)
        return [b.add(first, b.mul(height, width))]

    b.loop(size, 4, add, INT(0))
    return b.finish()
