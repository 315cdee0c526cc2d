"""Two pipelines for numba, which spare it work that rmpp has no use for."""

import gc
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class Whole(Compiler):
    """For a function that Python calls.

    numba would optimise it twice and unroll its loops, which triples the wait and gains nothing.
    Meanwhile the garbage collector would search numba's young objects in vain.
    """

    def define_pipelines(self) -> Any:
        _use(_OptimisedOnce, self.state)
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class Part(Compiler):
    """For a function that only compiled code calls.

    numba would optimise it with all that it calls and turn it into machine code, and then each
    caller would do the same work again. Here only the outermost caller does it.
    """

    def define_pipelines(self) -> Any:
        _use(_Unoptimised, self.state)
        return super().define_pipelines()


def _use(library: type[JITCodeLibrary], state: Any) -> None:
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Unoptimised(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy, which is what callers get
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM makes no machine code of these
