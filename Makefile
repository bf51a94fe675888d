# Each target sets up what it needs in $(VENV). See docs/contributing/development.rst.
PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
BUILT := build/.built
PYX := $(shell find pyx -name '*.pyx' -o -name '*.pxd')
C_FILES := $(shell find pyx devs -name '*.[ch]')

.PHONY: run test test-slow test-install lint docs bench wheel clean
.NOTPARALLEL:

run: $(BUILT)
	$(BIN)/ecology run huffaker-1958 --seed 1 --out build/huffaker-1958 --overwrite

test: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

test-slow: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup -m slow

test-install: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python -m pytest -m install

lint: $(BUILT) $(VENV)/.extra-lint
	$(BIN)/ruff check .
	PATH="$$(cd $(BIN) && pwd):$$PATH" cython-lint $(PYX)
	$(BIN)/python tests/floors.py
	$(BIN)/mypy

docs: $(BUILT) $(VENV)/.extra-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html."

bench: $(BUILT) $(VENV)/.extra-bench
	$(BIN)/python benchmarks/throughput.py --out build/benchmarks --overwrite
	$(BIN)/python benchmarks/live.py
	$(BIN)/python benchmarks/processes.py
	$(BIN)/python benchmarks/phold.py

wheel: $(VENV)/.extra-wheel
	rm -rf build/wheel
	$(BIN)/python -m build --outdir build/wheel
	PATH="$$(cd $(BIN) && pwd):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

clean:
	rm -rf build dist
	find devs ecology -name '*.so' -delete

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "Python 3.11 or newer is needed, and $(PYTHON) is:" \
	        "$$($(PYTHON) --version 2>&1 | head -n 1)" >&2; \
	    echo "Name another one, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

# Installs a list of requirements from pyproject.toml, without compiling the project again. pip
# would byte-compile them on one core, and their own tests too, which takes most of its time.
install-list = $(BIN)/python -c 'import pathlib, tomllib; \
    print(*tomllib.loads(pathlib.Path("pyproject.toml").read_text("utf-8"))$(1), sep="\n")' \
    > $@.txt && $(PIP) -r $@.txt && \
    { $(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ $(VENV)/lib || true; }

# The dependencies arrive while the compiler works.
$(VENV)/.installed: pyproject.toml $(VENV)/.created
	@echo "Installing the dependencies and compiling the kernel; this takes a minute or two."
	@$(call install-list,["build-system"]["requires"])
	@( $(call install-list,["project"]["dependencies"]) ) & \
	    $(PIP) --no-deps --no-build-isolation --editable .; built=$$?; wait $$! && exit $$built
	@$(BIN)/python -m compileall -qq devs ecology
	@mkdir -p build && touch $@ $(BUILT)

$(VENV)/.extra-%: pyproject.toml $(VENV)/.created
	@echo "Installing the $* tools."
	@$(call install-list,["project"]["optional-dependencies"]["$*"])
	@touch $@

# The test is made again here, since a first install has just compiled everything.
$(BUILT): setup.py $(PYX) $(C_FILES) | $(VENV)/.installed
	@if [ ! -e $@ ] || [ -n "$$(find $^ -newer $@)" ]; then \
	    echo "Compiling pyx/."; $(BIN)/python setup.py --quiet build_ext --inplace; fi
	@touch $@
