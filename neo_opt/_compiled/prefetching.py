"""A hint to the processor, for kernels that read a large table at random."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic


def _prefetch(typing_context: Any, address: Any) -> Any:
    """In a kernel, ask for the memory at an address, which will soon be read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        flag, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(hint, [builder.inttoptr(arguments[0], pointer), flag(0), flag(3), flag(1)])

    return numba.void(numba.uint64), generate


prefetch: Any = intrinsic(_prefetch)
