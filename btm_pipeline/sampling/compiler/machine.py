"""Compile a graph with LLVM, and run it."""

import ctypes
import threading
import weakref
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from llvmlite import binding, ir

from btm_pipeline.sampling.compiler.builder import (
    FLOAT,
    FLOATS,
    INT,
    POINTER,
    ZEROS,
    Builder,
    Register,
)
from btm_pipeline.sampling.compiler.graph import Node
from btm_pipeline.sampling.compiler.kernels import Kernels, Term
from btm_pipeline.sampling.compiler.maps import Map, Move
from btm_pipeline.sampling.compiler.schedule import (
    LANES,
    Schedule,
    home,
    loop_length,
    with_quick_work_repeated,
)


class Machine:
    """A compiled graph that repeatedly replaces each input by its update, without Python's GIL.

    An update is a new vector of its input's size, or None for an input that stays as it is.
    """

    def __init__(self, updates: Mapping[Node, Node | None], *, optimise: bool = True) -> None:
        self._inputs = list(updates)
        changes = {old: new for old, new in updates.items() if new}
        results = with_quick_work_repeated(list(changes.values()))
        self._schedule = Schedule(self._inputs, results, list(changes))
        self._module = ir.Module()
        self._kernels = Kernels(self._module)
        self._thread = threading.local()

        b = Builder(self._module, "run", POINTER, INT)

        def one_round(_: Register) -> None:
            for step in self._schedule.steps:
                if step[0].maps:
                    self._linear(b, step[0], zip(step[0].args, step[0].maps, strict=True))
                else:
                    b.call(self._fused(step), b.arguments[:1])
            for old, new in zip(changes, results, strict=True):
                if self._schedule.address.get(new) != self._schedule.address[old]:
                    self._linear(b, old, [(new, Move(*[np.arange(old.size)] * 2))])

        b.loop(b.arguments[1], 1, one_round)
        b.finish()
        context = binding.create_context()
        self._engine = _compile(self._module, context, int(optimise))
        # The garbage collector might free the context first, and freeing the engine would crash.
        weakref.finalize(self, _release, self._engine, context).atexit = False
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int32)
        self._run = signature(self._engine.get_function_address("run"))

    def run(self, values: Sequence[np.ndarray | float], times: int) -> list[np.ndarray]:
        """The inputs' values after so many rounds, at least one. Threads may share a machine."""
        start, inputs = self._memory()
        with np.errstate(over="ignore"):  # a divergent trajectory may reach infinity
            for slot, value in zip(inputs, values, strict=True):
                slot[:] = value
        self._run(start, times)
        return [slot.astype(float) for slot in inputs]

    def _memory(self) -> tuple[int, list[np.ndarray]]:
        """Where this thread's own memory starts, on a cache line, and the inputs in it."""
        if not hasattr(self._thread, "memory"):
            room = np.zeros(self._schedule.size + 3 * LANES, np.float32)
            room = room[-room.ctypes.data // room.itemsize % LANES :]
            inputs = [room[self._schedule.address[node] :][: node.size] for node in self._inputs]
            self._thread.memory = room.ctypes.data, inputs
        return self._thread.memory

    def _pointer(self, b: Builder, node: Node) -> Register:
        owner, offset = home(node)
        if owner.op == "constant":
            return self._kernels.table(owner.values[offset : offset + node.size])
        return b.at(b.arguments[0], self._schedule.address[owner] + offset)

    def _linear(self, b: Builder, node: Node, terms: Iterable[tuple[Node, Map]]) -> None:
        """Write the calls that set a node to a sum of linear maps."""
        located = [Term(linear_map, self._pointer(b, arg), arg.size) for arg, linear_map in terms]
        self._kernels.write_sum(b, located, self._pointer(b, node), node.size)

    def _fused(self, nodes: list[Node]) -> ir.Function:
        """Write one loop that computes all these elementwise nodes and sums."""
        b, length = Builder(self._module, "fused", POINTER), loop_length(nodes[0])
        sums = [node for node in nodes if node.op == "sum"]

        def body(i: Register, *so_far: Register) -> list[Register]:
            known: dict[Node, Register] = {}

            def value(node: Node) -> Register:
                if node not in known:
                    known[node] = self._load(b, node, i)
                return known[node]

            for node in nodes:
                if node.op != "sum":
                    known[node] = b.elementwise(node.op, *map(value, node.args))
            terms = [b.first_lanes(value(s.args[0]), b.sub(INT(length), i)) for s in sums]
            for node in nodes:  # last, as one may take the place of an input
                if node.op != "sum" and node in self._schedule.address:
                    b.write(known[node], self._pointer(b, node), i)
            return list(map(b.fadd, so_far, terms))

        totals = b.loop(length, LANES, body, *[ZEROS] * len(sums))
        for node, total in zip(sums, totals, strict=True):
            b.write(b.sum_lanes(total), self._pointer(b, node))
        return b.finish()

    def _load(self, b: Builder, node: Node, i: Register) -> Register:
        if node.size > 1:
            return b.read(FLOATS, self._pointer(b, node), i)
        if node.op == "constant":
            return b.spread(FLOAT(node.values[0]))
        return b.spread(b.read(FLOAT, self._pointer(b, node)))


def _release(engine: binding.ExecutionEngine, context: binding.ContextRef) -> None:
    engine.close()
    context.close()


def _compile(module: ir.Module, context: binding.ContextRef, level: int) -> binding.ExecutionEngine:
    """Machine code for this computer's own processor, at a ``level`` of optimisation."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    processor = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), opt=level, jit=True
    )
    code = binding.parse_assembly(str(module), context)
    code.verify()
    engine = binding.create_mcjit_compiler(code, processor)
    engine.finalize_object()
    return engine
