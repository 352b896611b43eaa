"""Calling one compiled function from another by its address. Called by name, it would be optimised again there."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def address_of(compiled: Any, argument_types: tuple[Any, ...]) -> int:
    """Where the function's code for these Numba types is in this process. It is loaded or compiled if need be."""
    compiled.compile(argument_types)
    result = compiled.overloads[argument_types]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def form_of(value: Any) -> tuple[object, ...]:
    """Tells apart arrays, numbers and tuples whose Numba types differ, and is far quicker to find than those."""
    if isinstance(value, np.ndarray | np.generic):
        flags = value.flags
        return type(value), value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return (type(value), *map(form_of, value)) if isinstance(value, tuple) else (type(value),)


def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        function = builder.inttoptr(values[0], convention.get_function_type(types.int64, kinds).as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[1])
        status, answer = convention.call_function(builder, function, types.int64, kinds, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return answer

    return types.int64(types.int64, arguments), emit


call_at = cast(Callable[[int, tuple[Any, ...]], int], intrinsic(_call_at))
"""For compiled code: call a function that returns a whole number or nothing.

Nothing checks that the arguments have the very types for which the address was asked.
"""
