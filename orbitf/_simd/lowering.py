"""Numba's translation into LLVM code, with less work for each operator and each call."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

from numba.core import imputils, lowering


class _WholeArguments:
    """Numba passes an array as seven numbers or more, and a tuple as those of all its members.

    That was a third of all the code. A routine that is inlined can take each argument whole.
    """

    def __init__(self, context: Any, numba_types: Sequence[Any]) -> None:
        self.argument_types = [context.get_value_type(kind) for kind in numba_types]

    def as_arguments(self, builder: Any, values: Sequence[Any]) -> Sequence[Any]:
        return values

    from_arguments = as_arguments

    def assign_names(self, values: Sequence[Any], names: Sequence[str]) -> None:
        pass


def _for_calling(context: Any, description: Any) -> Any:
    """The context whose calling convention the described function has."""
    if not description.inline:
        return context
    return context.subtarget(get_arg_packer=lambda kinds: _WholeArguments(context, kinds))


def declare_routine(key: object, compiled: Any) -> None:
    """Let later functions call a routine, which Numba looks up by ``key``."""
    call = imputils.user_function(compiled.fndesc, [compiled.library])

    def generate(context: Any, *rest: Any) -> Any:
        return call(_for_calling(context, compiled.fndesc), *rest)

    vars(generate).update(vars(call))
    compiled.target_context.insert_func_defn([(generate, key, call.signature)])


class KernelLowering(lowering.Lower):
    context: Any

    def setup_function(self, description: Any) -> None:
        usual, self.context = self.context, _for_calling(self.context, description)
        super().setup_function(description)
        self.context = usual

    def extract_function_arguments(self) -> Any:
        convention = _for_calling(self.context, self.fndesc).call_conv
        self.fnargs = convention.decode_arguments(self.builder, self.fndesc.argtypes, self.function)
        return self.fnargs

    def lower_binop(self, result_type: Any, expression: Any, symbol: Any) -> Any:
        """By the signature that inference found. Numba would look for it up to four times."""
        context, signature = self.context, self.fndesc.calltypes[expression]
        if symbol is operator.pow:  # a literal exponent has code of its own
            return super().lower_binop(result_type, expression, symbol)
        operands = map(self._cast_var, (expression.lhs, expression.rhs), signature.args)
        value = context.get_function(symbol, signature)(self.builder, tuple(operands))
        return context.cast(self.builder, value, signature.return_type, result_type)
