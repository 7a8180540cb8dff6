"""Optimise LLVM's text for this processor, and load the result. Callers take turns."""

from __future__ import annotations

import functools
from typing import Any

import llvmlite
import llvmlite.binding as llvm


@functools.cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every processor
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def toolchain() -> str:
    """Return a text that differs wherever the same source would give other machine code."""
    return " ".join([llvmlite.__version__, *_processor()])


def _new_target() -> Any:
    triple, name, features = _processor()
    target = llvm.Target.from_triple(triple)
    addressing = "static" if target.name.startswith("x86") else "pic" if "ppc" in target.name else "default"
    return target.create_target_machine(name, features, 2, addressing, "jitdefault", jit=True)


_target = functools.cache(_new_target)


@functools.cache
def _engine() -> Any:
    """The engine owns the code that it has loaded, so it lives as long as the process."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_target())


def machine_code(text: str) -> bytes:
    target = _target()
    module = llvm.parse_assembly(f'target datalayout = "{target.target_data}"\n{text}')
    module.triple = target.triple
    module.verify()
    options = llvm.create_pipeline_tuning_options(2)
    options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)
    return target.emit_object(module)


def load(code: bytes, name: str) -> int:
    """Return the address of a function in some machine code. No other that is loaded may have its name."""
    _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    _engine().finalize_object()
    return _engine().get_function_address(name)
