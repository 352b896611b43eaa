"""Instructions of the processor that Numba has no word for. Only compiled code can call them."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CACHE_LINE_BYTES = 64
LANES = 16
"""So many 32-bit numbers fill a line of the cache."""


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        start = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, context.get_abi_sizeof(context.get_data_type(array.dtype)), CACHE_LINE_BYTES):
            address = builder.gep(start, [cgutils.intp_t(offset)])
            builder.call(function, [address, cgutils.int32_t(0), cgutils.int32_t(3), cgutils.int32_t(1)])

    return types.void(array, types.intp), emit


def _lowest_bit(typing_context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), emit


def _lower_lanes(typing_context: Any, table: Any, row: Any, other_row: Any, added: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(cgutils.int32_t, LANES)
        rows = builder.bitcast(context.make_array(table)(context, builder, arguments[0]).data, vector.as_pointer())
        own, other = (builder.gep(rows, [index]) for index in arguments[1:3])
        in_first_lane = builder.insert_element(vector(ir.Undefined), arguments[3], cgutils.int32_t(0))
        in_every_lane = builder.shuffle_vector(in_first_lane, in_first_lane, vector(None))
        old, new = builder.load(own, align=4), builder.add(builder.load(other, align=4), in_every_lane)
        builder.store(builder.select(builder.icmp_signed("<", new, old), new, old), own, align=4)

    return types.void(table, types.intp, types.intp, types.int32), emit


prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))
"""Start loading `array[index]` into the cache, without waiting for it. Any index is safe."""

lowest_bit = cast(Callable[[int], int], intrinsic(_lowest_bit))
"""The position of a word's lowest set bit; 64 if it has none."""

lower_lanes = cast(Callable[[Any, int, int, int], None], intrinsic(_lower_lanes))
"""`table[row] = minimum(table[row], table[other_row] + added)` at one stroke, for rows of LANES 32-bit numbers."""
