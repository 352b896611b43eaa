"""Instructions of the processor that Numba has no word for. Only compiled code can call them."""

import sys
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CACHE_LINE_BYTES = 64


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    return _prefetching(array, sys.maxsize)


def _prefetch_start(typing_context: Any, array: Any, index: Any) -> Any:
    return _prefetching(array, CACHE_LINE_BYTES)


def _prefetching(array: Any, most_bytes: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        start = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        size = context.get_abi_sizeof(context.get_data_type(array.dtype))
        for offset in range(0, min(size, most_bytes), CACHE_LINE_BYTES):
            address = builder.gep(start, [cgutils.intp_t(offset)])
            builder.call(function, [address, cgutils.int32_t(0), cgutils.int32_t(3), cgutils.int32_t(1)])

    return types.void(array, types.intp), emit


def _lowest_bit(typing_context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), emit


prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))
"""Start loading `array[index]` into the cache, without waiting for it. Any index is safe."""

prefetch_start = cast(Callable[[Any, int], None], intrinsic(_prefetch_start))
"""The same for only the first cache line of a record."""

lowest_bit = cast(Callable[[int], int], intrinsic(_lowest_bit))
"""The position of a word's lowest set bit; 64 if it has none."""
