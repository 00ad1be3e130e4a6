"""Builds the engine with make, and puts it into the package."""

import re
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py


class BuildWithEngine(build_py):
    def run(self) -> None:
        super().run()
        subprocess.run(["make", "python", "BUILD=build/wheel", "MPI=no"], check=True)
        for name in ("_engine.so", "__init__.pyi", "py.typed"):
            self.copy_file(f"build/wheel/python/whorl/{name}", str(Path(self.build_lib, "whorl")))


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


class WithLibrary(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    version=re.findall(r'return "([0-9.]+)";', Path("engine/core/status.c").read_text())[0],
    cmdclass={"build_py": BuildWithEngine, "bdist_wheel": WheelForAnyPython},
    distclass=WithLibrary,
)
