"""Building ``meter.pyx`` as the manual tells users to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

SETUP = """
import devs, setuptools
from Cython.Build import cythonize
setuptools.setup(ext_modules=cythonize("meter.pyx", include_path=[devs.get_include()]))
"""


def build_meter(folder):
    shutil.copy(Path(__file__).with_name("meter.pyx"), folder)
    command = [sys.executable, "-c", SETUP, "--quiet", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, env={**os.environ, "CFLAGS": "-O0"}, check=True)
