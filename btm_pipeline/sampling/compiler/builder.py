"""Write LLVM functions on SIMD vectors of single-precision numbers, ``LANES`` at a time."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from btm_pipeline.sampling.compiler.schedule import LANES

FLOAT, INT, POINTER = ir.FloatType(), ir.IntType(32), ir.PointerType()
FLOATS, INTS = ir.VectorType(FLOAT, LANES), ir.VectorType(INT, LANES)
HALF = ir.IntType(16)
ZEROS = FLOATS(None)

Register = Any
"""An LLVM value: a number, a vector of lanes or a pointer."""


class Builder(ir.IRBuilder):
    """Writes one LLVM function that returns nothing. Offsets count elements of four bytes."""

    def __init__(self, module: ir.Module, name: str, *arguments: ir.Type) -> None:
        kind = ir.FunctionType(ir.VoidType(), arguments)
        function = ir.Function(module, kind, module.get_unique_name(name))
        super().__init__(function.append_basic_block())
        self.arguments = function.args

    def finish(self) -> ir.Function:
        """End the function, and return it to be called."""
        self.ret_void()
        return self.function

    def at(self, pointer: Register, offset: Register | int) -> Register:
        """The address ``offset`` elements after ``pointer``."""
        return self.gep(pointer, [_int(offset)], source_etype=FLOAT)

    def read(self, kind: ir.Type, pointer: Register, offset: Register | int = 0) -> Register:
        """Load a value of the type ``kind``."""
        return self.load(self.at(pointer, offset), align=4, typ=kind)

    def read_halves(self, pointer: Register, offset: Register) -> Register:
        """Load lanes of floats that are stored as their upper two bytes (bfloat16)."""
        place = self.gep(pointer, [offset], source_etype=HALF)
        halves = self.zext(self.load(place, align=2, typ=ir.VectorType(HALF, LANES)), INTS)
        return self.bitcast(self.shl(halves, INTS([HALF.width] * LANES)), FLOATS)

    def write(self, value: Register, pointer: Register, offset: Register | int = 0) -> None:
        """Store a value."""
        self.store(value, self.at(pointer, offset), align=4)

    def increase(self, value: Register, pointer: Register, offset: Register) -> None:
        """Add a value to the one in memory."""
        self.write(self.fadd(self.read(value.type, pointer, offset), value), pointer, offset)

    def spread(self, value: Register) -> Register:
        """One number broadcast to every lane."""
        lanes = ir.VectorType(value.type, LANES)(None)
        return self.shuffle_vector(self.insert_element(lanes, value, INT(0)), lanes, INTS(None))

    def first_lanes(self, values: Register, count: Register) -> Register:
        """The values, with zeros in the lanes from ``count`` on."""
        inside = self.icmp_signed("<", INTS(list(range(LANES))), self.spread(count))
        return self.select(inside, values, ZEROS)

    def sum_lanes(self, values: Register) -> Register:
        """The sum of the lanes, in every lane."""
        for bit in range(LANES.bit_length() - 1):
            partners = INTS([lane ^ (1 << bit) for lane in range(LANES)])
            values = self.fadd(values, self.shuffle_vector(values, values, partners))
        return values

    def loop(
        self,
        stop: Register | int,
        stride: int,
        body: Callable[..., Sequence[Register] | None],
        *initial: Register,
    ) -> Sequence[Register]:
        """Write a loop whose counter runs from 0 to below ``stop``, and at least once.

        ``body(counter, *carried)`` returns the next values of the variables that start as
        ``initial``. Their last values are returned.
        """
        entry, top = self.block, self.append_basic_block()
        self.branch(top)
        self.position_at_end(top)
        starts = [INT(0), *initial]
        counter, *carried = [self.phi(start.type) for start in starts]
        carried_on = body(counter, *carried) or []
        following = self.add(counter, INT(stride))
        for phi, start, value in zip(
            [counter, *carried], starts, [following, *carried_on], strict=True
        ):
            phi.add_incoming(start, entry)
            phi.add_incoming(value, self.block)
        after = self.append_basic_block()
        self.cbranch(self.icmp_signed("<", following, _int(stop)), top, after)
        self.position_at_end(after)
        return carried_on

    def elementwise(self, op: str, *values: Register) -> Register:
        """Write the instruction for a node's ``op``. Any op not listed is LLVM's of that name."""
        match op:
            case "same":
                return values[0]
            case "larger":
                return self.select(self.fcmp_ordered("<", *values), *reversed(values))
            case "to_bits":
                return self.sitofp(self.bitcast(values[0], INTS), FLOATS)
            case "from_bits":
                return self.bitcast(self.fptosi(values[0], INTS), FLOATS)
            case "sqrt" | "fabs" | "copysign":
                kind = ir.FunctionType(FLOATS, [FLOATS] * len(values))
                intrinsic = self.module.declare_intrinsic(f"llvm.{op}.v{LANES}f32", (), kind)
                return self.call(intrinsic, values)
        # The flag allows a fused multiply-add.
        return getattr(self, op)(*values, flags=["contract"])


def _int(number: Register | int) -> Register:
    return number if isinstance(number, ir.Value) else INT(int(number))
