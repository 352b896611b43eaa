"""Sixteen whole numbers that are worked on at one stroke, and stay in a register meanwhile. For compiled code only."""

from collections.abc import Callable
from typing import Any, NewType, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
"""So many 32-bit numbers fill a line of the cache."""

Lanes = NewType("Lanes", object)

_VECTOR = ir.VectorType(cgutils.int32_t, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(builder: Any, number: Any) -> Any:
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, _VECTOR(None))


def _address(context: Any, builder: Any, table_type: Any, table: Any, row: Any) -> Any:
    data = context.make_array(table_type)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _in_all_lanes(typing_context: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _LANES(types.int32), emit


def _load_lanes(typing_context: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=4)

    return _LANES(table, types.intp), emit


def _store_lanes(typing_context: Any, table: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, table, *arguments[:2]), align=4)

    return types.void(table, types.intp, _LANES), emit


def _lowered(typing_context: Any, lanes: Any, others: Any, added: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = arguments[0], builder.add(arguments[1], _spread(builder, arguments[2]))
        return builder.select(builder.icmp_signed("<", new, old), new, old)

    return _LANES(_LANES, _LANES, types.int32), emit


in_all_lanes = cast(Callable[[int], Lanes], intrinsic(_in_all_lanes))

load_lanes = cast(Callable[[Any, int], Lanes], intrinsic(_load_lanes))
"""`table[row]`, of a table with LANES 32-bit numbers in each row."""

store_lanes = cast(Callable[[Any, int, Lanes], None], intrinsic(_store_lanes))
"""`table[row] = lanes`."""

lowered = cast(Callable[[Lanes, Lanes, int], Lanes], intrinsic(_lowered))
"""`minimum(lanes, others + added)`."""
