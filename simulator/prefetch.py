"""A hint to the processor to fetch an array's element, which a kernel will soon need."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, voidptr_t
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, flat_index: Any) -> Any:
    """It changes no result, and an index beyond the array does no harm."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        start = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), voidptr_t)
        options = [ir.IntType(32)(n) for n in (0, 3, 1)]  # to read, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, *(option.type for option in options)])
        hint = get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(hint, [address, *options])

    return types.none(array, types.intp), generate
