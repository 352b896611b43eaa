"""Sixteen whole numbers that are worked on at one stroke, and stay in a register meanwhile. For compiled code only."""

from collections.abc import Callable
from typing import Any, NewType, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

SIMD_WIDTH = 16
"""So many 32-bit numbers fill a line of the cache."""

Vector = NewType("Vector", object)

_VECTOR = ir.VectorType(cgutils.int32_t, SIMD_WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR_TYPE = _VectorType("lanes")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(builder: Any, number: Any) -> Any:
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, _VECTOR(None))


def _address(context: Any, builder: Any, table_type: Any, table: Any, row: Any) -> Any:
    data = context.make_array(table_type)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _broadcast(typing_context: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _VECTOR_TYPE(types.int32), emit


def _load_vector(typing_context: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=4)

    return _VECTOR_TYPE(table, types.intp), emit


def _store_vector(typing_context: Any, table: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, table, *arguments[:2]), align=4)

    return types.void(table, types.intp, _VECTOR_TYPE), emit


def _lowered(typing_context: Any, lanes: Any, others: Any, added: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = arguments[0], builder.add(arguments[1], _spread(builder, arguments[2]))
        return builder.select(builder.icmp_signed("<", new, old), new, old)

    return _VECTOR_TYPE(_VECTOR_TYPE, _VECTOR_TYPE, types.int32), emit


broadcast = cast(Callable[[int], Vector], intrinsic(_broadcast))

load_vector = cast(Callable[[Any, int], Vector], intrinsic(_load_vector))
"""`table[row]`, of a table with SIMD_WIDTH 32-bit numbers in each row."""

store_vector = cast(Callable[[Any, int, Vector], None], intrinsic(_store_vector))
"""`table[row] = lanes`."""

lowered = cast(Callable[[Vector, Vector, int], Vector], intrinsic(_lowered))
"""`minimum(lanes, others + added)`."""
