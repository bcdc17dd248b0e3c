"""What the processor that Numba compiles for can do. NUMBA_CPU_NAME may name another than this."""

import functools

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import get_host_cpu_features

_NAME = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES

# arm64 has registers of 16 bytes, but twice as many as AVX2, so it can use them in pairs.
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES.split(",") or _NAME == "x86-64-v4" else 32

_FUSED = """
declare float @llvm.fma.f32(float, float, float)
define float @fused(float %a, float %b, float %c) {
  %result = call float @llvm.fma.f32(float %a, float %b, float %c)
  ret float %result
}
"""


@functools.cache
def has_fma() -> bool:
    """Whether there is a fused multiply-add instruction. Without one, LLVM calls `fmaf`."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=_NAME, features=_FEATURES)
    return "fmaf" not in machine.emit_assembly(llvm.parse_assembly(_FUSED))
