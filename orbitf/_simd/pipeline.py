"""Numba's pipeline, cut down so that each kernel is optimised and turned into machine code once.

Numba optimises every routine and makes machine code for it, and does both again in each caller
up to the kernel. Here a routine stays as it was lowered until a kernel takes it in. That and the
smaller savings below more than halve the first run. It rests on Numba's internals, so
`compilation` falls back to the ordinary pipeline if anything here fails.
"""

from __future__ import annotations

from typing import Any, ClassVar

from llvmlite import binding as llvm
from numba.core import codegen, compiler, compiler_machinery, typed_passes, types

from orbitf._interpreter import with_room_for_frames, without_collecting
from orbitf._simd.lowering import KernelLowering, declare_routine

# These serve what kernels do without: closures, ``with``, exceptions, array expressions, and
# the release of memory.
_UNNEEDED_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "NoPythonSupportedFeatureValidation",
    "IRLegalization",
}


class _RoutineLibrary(codegen.JITCodeLibrary):
    """A routine's code as it was lowered, and the libraries that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def finalize(self) -> None:
        self._finalized = True

    def gather(self, found: dict[Any, Any]) -> None:
        """Add the code of all that it calls, directly or not, each after its own callees."""
        for library in self._linking_libraries:
            if library not in found:
                if type(library) is _RoutineLibrary:
                    library.gather(found)
                found[library] = codegen.JITCodeLibrary._get_module_for_linking(library)

    def _link_callees(self, module: Any) -> Any:
        found: dict[Any, Any] = {}
        self.gather(found)
        for code in reversed(found.values()):  # the linker drops what nothing has called yet
            module.link_in(code, preserve=True)
        return module

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way, such as a test."""
        return self._link_callees(super()._get_module_for_linking().clone())


class _KernelLibrary(_RoutineLibrary):
    def finalize(self) -> None:
        for function in self._link_callees(self._final_module).functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # so that unused arguments can be dropped
        self._linking_libraries: list[Any] = []
        codegen.JITCodeLibrary.finalize(self)

    def _optimize_final_module(self) -> None:
        if llvm.llvm_version_info < (20,):  # Numba before 0.62 has another kind of pass manager
            super()._optimize_final_module()
            return
        # Kernels are vectorised by hand. They are tuned as for no processor in particular, since
        # for some LLVM unrolls each loop eightfold, which takes seconds and gains nothing here.
        # The machine code is still made for this one.
        triple, _, features = self.codegen.magic_tuple()
        machine = llvm.Target.from_triple(triple).create_target_machine(features=features)
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = options.loop_interleaving = False
        builder = llvm.create_pass_builder(machine, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _RememberedTyping:
    """Numba tries dozens of templates for each ``a + b``, and again in each round of inference."""

    _signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):  # or it is compiled anew for each literal number
            arguments = tuple(map(types.unliteral, arguments))
        key = (function, tuple(arguments), tuple(dict(keywords).items()))
        if key not in self._signatures:
            signature = self._context.resolve_function_type(function, arguments, keywords)
            self._signatures[key] = signature
        return self._signatures[key]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(typed_passes.NativeLowering):
    _name = "orbitf_lowering"
    lowering_class = KernelLowering


class KernelCompiler(compiler.CompilerBase):
    """Compiles a function that Python calls."""

    library_type: type[_RoutineLibrary] = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _RememberedTyping(state.typingctx)
        state.library = self.library_type(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [
            (_LoweringPass if stage is typed_passes.NativeLowering else stage, description)
            for stage, description in pipeline.passes
            if stage.__name__ not in _UNNEEDED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

    @with_room_for_frames
    def compile_extra(self, function: Any) -> Any:
        with without_collecting():
            return super().compile_extra(function)


class RoutineCompiler(KernelCompiler):
    """Compiles a function that only kernels call, short of machine code."""

    library_type = _RoutineLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = self.state.flags.copy()
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Numba files a function under its entry point, for which any unique built-in will do.
        key = object().__sizeof__
        declare_routine(key, result)
        return result._replace(entry_point=key)
