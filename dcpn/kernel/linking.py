"""Compile all of the kernel's functions into one library.

Numba gives each function a library of its own, and optimises every callee again in each of its callers. For
call chains as deep as the kernel's that takes minutes. Here each function is optimised once.
"""

from __future__ import annotations

import typing
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import compiler
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from dcpn.kernel.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])
_in_library: weakref.WeakKeyDictionary[Any, dict[Any, Any]] = weakref.WeakKeyDictionary()


def _type_of(annotation: Any) -> types.Type:
    if annotation in (bool, type(None)):
        return types.boolean if annotation is bool else types.none
    if typing.get_origin(annotation) is tuple:
        return types.Tuple([_type_of(part) for part in typing.get_args(annotation)])
    return numba_type(annotation)


def _register(function: Function, inline: bool) -> Function:
    hints = {name: _type_of(hint) for name, hint in typing.get_type_hints(function).items()}
    declared = hints.pop("return")(*hints.values())

    class Typing(ConcreteTemplate):
        key = staticmethod(function)
        cases = (declared,)
        unsafe_casting = False

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, *declared.args)
    def lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        library = context.active_code_library
        done = _in_library.setdefault(library, {})
        if function not in done:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
            flags.nrt = False
            flags.error_model = "numpy"
            flags.forceinline = inline
            done[function] = compiler.compile_extra(
                context.typing_context,
                context,
                function,
                declared.args,
                declared.return_type,
                flags,
                {},
                library,
            ).fndesc
        # No function of the kernel raises, so the status is not checked.
        return context.call_internal_no_propagate(builder, done[function], signature, arguments)[1]

    return function


def compiled(function: Function) -> Function:
    """Let compiled code call this function, with the types of its annotations.

    A division by zero gives infinity or NaN, as in NumPy.
    """
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function on the path of every firing or every step."""
    return _register(function, inline=True)
