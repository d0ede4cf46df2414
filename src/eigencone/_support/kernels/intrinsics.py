"""Machine code for the `operations` that Numba lacks. Importing this module loads Numba."""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from .operations import LANES, add_lanes, prefetch, stream


def _address(context: Any, builder: Any, signature: Any, arguments: Any, k: int, pointee: Any) -> Any:
    """A pointer into the array that is argument ``k``, at the index that follows it."""
    data = context.make_array(signature.args[k])(context, builder, arguments[k]).data
    index = context.cast(builder, arguments[k + 1], signature.args[k + 1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _prefetch(offsets: tuple[int, ...], context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """At these numbers of bytes past the entry. An address out of range does no harm."""
    address, flag = _address(context, builder, signature, arguments, 0, ir.IntType(8)), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    for offset in offsets:  # to read, into every cache, as data
        builder.call(function, [builder.gep(address, [flag(offset)]), flag(0), flag(3), flag(1)])
    return context.get_dummy_value()


def _add_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    lanes = ir.VectorType(ir.DoubleType(), LANES)
    target, source = (_address(context, builder, signature, arguments, k, lanes) for k in (0, 3))
    factor = lanes(ir.Undefined)
    for lane in range(LANES):
        factor = builder.insert_element(factor, arguments[2], ir.IntType(32)(lane))
    product = builder.fmul(factor, builder.load(source, align=8))
    builder.store(builder.fadd(builder.load(target, align=8), product), target, align=8)
    return context.get_dummy_value()


def _declare(function: Callable[..., None], typer: Any, code: Any, *kinds: Any) -> None:
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *kinds)(code)


_ENTRY = types.Array, types.Integer
_declare(prefetch, lambda array, index: types.void, partial(_prefetch, (0,)), *_ENTRY)
_declare(stream, lambda array, index: types.void, partial(_prefetch, (2048, 2112)), *_ENTRY)
_declare(
    add_lanes, lambda total, at, factor, x, start: types.void, _add_lanes, *_ENTRY, types.float64, *_ENTRY
)
