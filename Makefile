# Each target sets up what it needs in .venv. Pass options with ARGS, as in
#   make up ARGS="--clock manual"
PYTHON ?= python3
BIN := .venv/bin
# Without cached bytecode, every process of every home compiles the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: up test test-slow lint bench soak chaos fleet-chaos fuzz mutate docs clean

up: .venv/has-smetsim
	exec $(BIN)/smetsim up $(ARGS)

FOR_TESTS := .venv/has-test $(if $(shell command -v npm),tests/outside/node_modules)

test: $(FOR_TESTS)
	$(BIN)/pytest -q -n 3 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(FOR_TESTS)
	$(BIN)/pytest -q -n 3 -m "slow and not alone" $(ARGS)
	$(BIN)/pytest -q -m alone

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-test
	$(BIN)/python benchmarks/run.py $(ARGS)

soak: .venv/has-test
	$(BIN)/python -m tests.soak.simulate $(ARGS)
	$(BIN)/python -m tests.soak.agenda_properties $(or $(AGENDA),--seeds 1000)
	$(BIN)/python -m tests.soak.long_histories $(HISTORIES)

chaos: .venv/has-test
	$(BIN)/python -m tests.soak.chaos $(ARGS)

fleet-chaos: .venv/has-test
	$(BIN)/python -m tests.fleet.chaos $(ARGS)

fuzz: .venv/has-fuzz .venv/has-test
	$(BIN)/python -m fuzz.run $(ARGS)

mutate: .venv/has-mutate .venv/has-test
	$(BIN)/python -m tests.mutation.run $(ARGS)

docs: .venv/has-lint
	$(BIN)/python -m smetsim.testing.stubs
	$(BIN)/python -m docs.generate
	$(BIN)/ruff check -q --fix smetsim/services.py

clean:
	rm -rf tests/outside/node_modules .venv dist .*_cache .hypothesis

tests/outside/node_modules: tests/outside/package.json
	cd tests/outside && npm install --silent --no-package-lock --no-audit --no-fund --ignore-scripts
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "smetsim needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-smetsim: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

.venv/has-test .venv/has-lint .venv/has-fuzz .venv/has-mutate: .venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e '.[$*]'
	touch $@ .venv/has-smetsim
