"""A compiled `switch` over a table of functions. It has no default case to fall into."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from infimum.runtime.compilation import cgutils, intrinsic, types


def switch(cases: Mapping[int, Any], offered: Sequence[str]) -> Callable[..., Any]:
    """Gives `call(code, arguments)`, where `arguments` is a tuple in the order of `offered`.

    Each case is a compiled function, and gets those of the arguments that it names. All must return
    one type. A code with no case raises ValueError.
    """

    def call(typing_context: Any, code: Any, arguments: Any) -> Any:
        places = {
            function: [*map(offered.index, inspect.signature(function.py_func).parameters)]
            for function in cases.values()
        }
        signatures = {
            function: typing_context.resolve_function_type(
                types.Dispatcher(function.made), tuple(arguments[place] for place in taken), {}
            )
            for function, taken in places.items()
        }
        (result_type,) = {signature.return_type for signature in signatures.values()}

        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            result = cgutils.alloca_once(builder, context.get_value_type(result_type))
            unknown, end = builder.append_basic_block(), builder.append_basic_block()
            given = cgutils.unpack_tuple(builder, values[1])
            jump = builder.switch(values[0], unknown)
            blocks = {function: builder.append_basic_block() for function in places}
            for number, function in cases.items():
                jump.add_case(int(number), blocks[function])
            for function, signature in signatures.items():
                builder.position_at_end(blocks[function])
                taken = zip(places[function], signature.args, strict=True)
                operands = [context.cast(builder, given[i], arguments[i], to) for i, to in taken]
                emit = context.get_function(types.Dispatcher(function.made), signature)
                builder.store(emit(builder, operands), result)
                builder.branch(end)
            builder.position_at_end(unknown)
            context.call_conv.return_user_exc(builder, ValueError, ("no such case",))
            builder.position_at_end(end)
            return builder.load(result)

        return result_type(types.int64, arguments), lower

    compiled_call: Callable[..., Any] = intrinsic(call)
    return compiled_call
