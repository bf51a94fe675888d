"""``python -m devs.compat SCRIPT [ARGS]``: run a script with the layers installed."""

import os
import runpy
import sys
from importlib.util import find_spec

from devs.compat import install
from devs.compat.errors import explain_missing
from devs.compat.importing import unround_clocks

USAGE = """\
usage: python -m devs.compat [--no-clock-rounding] SCRIPT [ARGS]
       python -m devs.compat [--no-clock-rounding] -m MODULE [ARGS]

Runs a program written for xdevs or PythonPDEVS, unchanged, on the devs kernel.

  --no-clock-rounding  Do not round PythonPDEVS's clock to six decimals."""


def main(arguments: list[str]) -> int:
    # Parsed by hand, since everything after the script's name, options too, belongs to the
    # script.
    match arguments:
        case ["-h" | "--help", *_]:
            print(USAGE)
        case ["--no-clock-rounding", *rest]:
            unround_clocks()
            return main(rest)
        case ["-m", module, *rest]:
            install()
            if not _exists(module):
                return _refuse(f"{module}: no such module")
            sys.argv = [module, *rest]
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *_] if not script.startswith("-"):
            if not os.path.isfile(script) or not os.access(script, os.R_OK):
                return _refuse(f"{script}: no such file, or it cannot be read")
            install()
            sys.argv = arguments
            # As with `python SCRIPT`, the script's folder replaces the current one on sys.path.
            sys.path[: not sys.flags.safe_path] = [os.path.dirname(os.path.realpath(script))]
            runpy.run_path(os.path.abspath(script), run_name="__main__")
        case _:
            return _refuse(USAGE)
    return 0


def _exists(module: str) -> bool:
    try:
        return bool(module) and not module.startswith(".") and find_spec(module) is not None
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        return False


def _refuse(message: str) -> int:
    print(message, file=sys.stderr)
    return 2


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except AttributeError as error:
        explain_missing(error)
        raise
