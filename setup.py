"""The pip build. Where ROS 2 can be used, it adds the messages. colcon uses CMakeLists.txt."""

import runpy
import shutil
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.install import install

interfaces = runpy.run_path(str(Path(__file__).resolve().parent / "scripts" / "interfaces.py"))
HAS_ROS = not interfaces["missing_tools"]()


class MaybeCompiled(Distribution):
    def has_ext_modules(self) -> bool:
        return HAS_ROS


class InstallWithMessages(install):
    def run(self) -> None:
        super().run()
        if not HAS_ROS:
            return
        with tempfile.TemporaryDirectory() as folder:
            stage = Path(folder)
            interfaces["build"](interfaces["ROOT"], stage / "build", stage, stage / "python")
            modules = stage / "python" / "aorp_ros"
            skipped = shutil.ignore_patterns("__pycache__", "*.c")
            shutil.copytree(
                modules, Path(self.install_lib, "aorp_ros"), ignore=skipped, dirs_exist_ok=True
            )
            for name in ("lib", "share"):
                shutil.copytree(stage / name, Path(self.install_data, name), dirs_exist_ok=True)


setup(distclass=MaybeCompiled, cmdclass={"install": InstallWithMessages})
