import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAMS = Path(__file__).with_name("programs")
# The ranks are started here, and reach one another by shared memory and loopback alone.
LOCAL = {
    "HYDRA_IFACE": "lo",
    "HYDRA_LAUNCHER": "fork",
    "UCX_TLS": "self,sm",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
}


class Launcher:
    def __init__(self, program):
        self.program = program

    def start(self, ranks, *arguments, **options):
        """Start Python on real ranks. A name that ends in .py may be one of the programs."""
        arguments = [PROGRAMS / it if (PROGRAMS / str(it)).is_file() else it for it in arguments]
        command = [self.program, "-n", str(ranks), sys.executable, *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=os.environ | LOCAL, text=True, **pipes, **options)

    def finish(self, job, seconds=120):
        """The exit status, and what the job printed on its two streams."""
        try:
            out, err = job.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            job.terminate()
            pytest.fail(f"the ranks hang: {job.communicate()}")
        return job.returncode, out, err

    def run(self, ranks, *arguments, seconds=120, **options):
        return self.finish(self.start(ranks, *arguments, **options), seconds)


@pytest.fixture(scope="session")
def mpi():
    program = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if program is None:
        pytest.skip("the mpich package is not installed")
    return Launcher(program)
