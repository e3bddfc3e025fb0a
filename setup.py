import copy
import runpy
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

compile_core = runpy.run_path("csrc/compiling.py")["compile_core"]

# Debug information slows compiling greatly, since the kernels are flattened.
CORE_FLAGS = ["-O3", "-g0", "-fvisibility=hidden"]
BINDING_FLAGS = ["-O2", "-g0", "-iquote", "csrc"]


class BuildWithCore(build_ext):
    def build_extension(self, extension: Extension) -> None:
        command = [*self.compiler.compiler_so, *CORE_FLAGS]
        with ThreadPoolExecutor() as pool:
            core = pool.submit(compile_core, command, Path("build/core"), with_python=True)
            binding = self.compiler.compile(
                extension.sources, self.build_temp, extra_postargs=BINDING_FLAGS
            )
        extension = copy.copy(extension)
        extension.sources, extension.extra_objects = [], [*binding, *core.result()]
        # setuptools would not notice that an object has changed.
        self.force = True
        super().build_extension(extension)


# cffi keeps to Python's stable ABI, which free-threaded builds do not have.
is_abi3 = not sysconfig.get_config_var("Py_GIL_DISABLED")

setup(
    cffi_modules=["csrc/binding.py:builder"],
    cmdclass={"build_ext": BuildWithCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if is_abi3 else {},
)
