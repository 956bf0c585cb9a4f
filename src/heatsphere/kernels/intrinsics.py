"""Two things that compiled loops need, and Numba does not offer."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def bits_of(typing_context: Any, value: Any) -> Any:
    """The integer that has the same bits as a float."""
    integer = types.Integer.from_bitwidth(value.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(integer))

    return integer(value), generate


@intrinsic
def use_widest_vectors(typing_context: Any) -> Any:
    """On Intel processors with 512-bit vectors, LLVM uses half of each unless a function asks for more."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own `add` knows few names
        return context.get_dummy_value()

    return types.none(), generate
