"""pyproject.toml has the settings. This only keeps an earlier build's files out of the next."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class FreshBuild(build_py):
    """setuptools never empties build/lib, so a module that has moved would be installed twice."""

    def run(self):
        shutil.rmtree(Path(self.build_lib, "ascertain"), ignore_errors=True)
        super().run()


setup(cmdclass={"build_py": FreshBuild})
