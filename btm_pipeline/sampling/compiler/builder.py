"""Write LLVM functions that work on lanes of single-precision numbers."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from btm_pipeline.sampling.compiler.schedule import LANES

FLOAT, INT, POINTER = ir.FloatType(), ir.IntType(32), ir.PointerType()
FLOATS, INTS = ir.VectorType(FLOAT, LANES), ir.VectorType(INT, LANES)
HALF = ir.IntType(16)
ZEROS = FLOATS(None)

Register = Any


class Builder(ir.IRBuilder):
    """Begins a function that returns nothing. Floats and ints both take four bytes."""

    def __init__(self, module: ir.Module, name: str, *arguments: ir.Type) -> None:
        kind = ir.FunctionType(ir.VoidType(), arguments)
        function = ir.Function(module, kind, module.get_unique_name(name))
        super().__init__(function.append_basic_block())
        self.arguments = function.args

    def finish(self) -> ir.Function:
        self.ret_void()
        return self.function

    def at(self, pointer: Register, offset: Register | int) -> Register:
        return self.gep(pointer, [_int(offset)], source_etype=FLOAT)

    def read(self, kind: ir.Type, pointer: Register, offset: Register | int = 0) -> Register:
        return self.load(self.at(pointer, offset), align=4, typ=kind)

    def read_halves(self, pointer: Register, offset: Register) -> Register:
        """Lanes of numbers that are stored as their upper two bytes."""
        place = self.gep(pointer, [offset], source_etype=HALF)
        halves = self.zext(self.load(place, align=2, typ=ir.VectorType(HALF, LANES)), INTS)
        return self.bitcast(self.shl(halves, INTS([HALF.width] * LANES)), FLOATS)

    def write(self, value: Register, pointer: Register, offset: Register | int = 0) -> None:
        self.store(value, self.at(pointer, offset), align=4)

    def increase(self, value: Register, pointer: Register, offset: Register) -> None:
        self.write(self.fadd(self.read(value.type, pointer, offset), value), pointer, offset)

    def spread(self, value: Register) -> Register:
        lanes = ir.VectorType(value.type, LANES)(None)
        return self.shuffle_vector(self.insert_element(lanes, value, INT(0)), lanes, INTS(None))

    def first_lanes(self, values: Register, count: Register) -> Register:
        """The values, with zeros in the lanes from ``count`` on."""
        inside = self.icmp_signed("<", INTS(list(range(LANES))), self.spread(count))
        return self.select(inside, values, ZEROS)

    def sum_lanes(self, values: Register) -> Register:
        """The sum, in every lane."""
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
        """Run ``body(counter, *carried)`` at least once. It gives the next values carried."""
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
        # With this flag, a product and a sum may be one step.
        return getattr(self, op)(*values, flags=["contract"])


def _int(number: Register | int) -> Register:
    return number if isinstance(number, ir.Value) else INT(int(number))
