"""Machine code for the linear maps, and the tables that drive it."""

from collections import defaultdict
from typing import Any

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
from btm_pipeline.sampling.compiler.schedule import LANES

Strides = tuple[int, int]
"""From one element of a piece to the next: where it is put, and where it is taken."""
_SPAN, _SPREAD, _SUM, _SINGLE = (1, 1), (1, 0), (0, 1), (0, 0)


class Kernels:
    """Functions of ``(to, source, ...)`` that add to ``to``. Keep this while their code runs.

    They may read up to a set of lanes past a vector's end, and add zeros there.
    """

    def __init__(self, module: ir.Module) -> None:
        self.clear, self._blocks, self._running = _clear(module), _blocks(module), _running(module)
        self._moves = {kind: _move(module, kind) for kind in (_SPAN, _SPREAD, _SUM, _SINGLE)}
        self._tables: dict[bytes, np.ndarray] = {}

    def table(self, values: Any, dtype: type = np.float32) -> Register:
        """A pointer to these values. Equal tables are stored once."""
        stored: np.ndarray = np.pad(np.ravel(values).astype(dtype), (0, LANES))
        stored = self._tables.setdefault(stored.tobytes(), stored)
        return ir.IntType(64)(stored.ctypes.data).inttoptr(POINTER)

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
                strips, entries = _strips(matrices)
                tables = self.table(strips, np.int32), self.table(entries)
                b.call(self._blocks, [to, source, *tables, INT(strips.size)])
            case Running(backwards):
                first, way = (size - 1, -1) if backwards else (0, 1)
                b.call(self._running, [b.at(to, first), b.at(source, first), INT(way), INT(size)])


def _clear(module: ir.Module) -> ir.Function:
    b = Builder(module, "clear", POINTER, INT)
    to, size = b.arguments
    b.loop(size, LANES, lambda i: b.write(ZEROS, to, i))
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
    b = Builder(module, "running", POINTER, POINTER, INT, INT)
    to, source, way, size = b.arguments

    def add(i: Register, so_far: Register) -> list[Register]:
        total = b.fadd(so_far, b.read(FLOAT, source, b.mul(i, way)))
        b.increase(total, to, b.mul(i, way))
        return [total]

    b.loop(size, 1, add, FLOAT(0))
    return b.finish()


def _strips(matrices: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Blocks cut into strips of at most ``LANES`` rows, and their entries column by column.

    A strip is listed by its first row, column and entry, then its height and width.
    """
    strips, entries, row, column, entry = [], [], 0, 0, 0
    for matrix in matrices:
        for strip in np.split(matrix, range(LANES, len(matrix), LANES)):
            strips.append([row, column, entry, *strip.shape])
            entries.append(strip.ravel(order="F"))
            row, entry = row + len(strip), entry + strip.size
        column += matrix.shape[1]
    return np.array(strips), np.concatenate(entries)


def _blocks(module: ir.Module) -> ir.Function:
    b = Builder(module, "blocks", POINTER, POINTER, POINTER, POINTER, INT)
    to, source, strips, entries, size = b.arguments

    def add(i: Register) -> None:
        row, column, entry, height, width = (b.read(INT, b.at(strips, i), k) for k in range(5))

        def add_column(j: Register, so_far: Register) -> list[Register]:
            weight = b.spread(b.read(FLOAT, b.at(source, column), j))
            values = b.read(FLOATS, b.at(entries, entry), b.mul(j, height))
            return [b.fadd(so_far, b.fmul(weight, values))]

        [total] = b.loop(width, 1, add_column, ZEROS)
        b.increase(b.first_lanes(total, height), to, row)

    b.loop(size, 5, add)
    return b.finish()
