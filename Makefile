# The targets install into .venv, and need only Python 3.11 or later.
PYTHON ?= $(shell command -v python3.11 || echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
DEMO := build/demo

COUNT ?= 100000
SEED ?= 0
PROCESSES ?= 2

# The figures of these targets are not to depend on what has been compiled before.
demo docs soak bench bench-quick: export SMVS_WAIT_FOR_COMPILER = 1

.PHONY: demo test soak lint docs bench bench-quick clean

demo: $(VENV)/.installed
	$(BIN)/python examples/tutorial_data.py $(DEMO)
	$(BIN)/smvs solve $(DEMO)/sessions.csv --where 'Start>=2019-07-01 and End<2019-08-01' \
		--start-time Start --end-time End --duration 'min(Energy/6.6, End-Start)' \
		--loads kW=6.6 --cost 'Energy*0.45' --flexible --partial --tariff $(DEMO)/tariff.json \
		--base-load $(DEMO)/building.csv --generation $(DEMO)/solar.csv --export-price 0.03 \
		--report $(DEMO)/plan.html --report $(DEMO)/plan.xlsx --profiles $(DEMO)/profiles.csv

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 2

soak: $(VENV)/.installed-dev $(VENV)/.installed-bench
	$(BIN)/python tests/soundness.py --count $(COUNT) --seed $(SEED) --processes $(PROCESSES)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict smvs smvs_models solvers
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python docs/build_api.py
	$(BIN)/python docs/build_options.py
	$(BIN)/python examples/peak_shaving.py docs/images/peak-shaving.png
	$(BIN)/python docs/build_pictures.py

# DATA names the folder of public files, and ARGS passes further options.
BENCH = $(BIN)/python benchmarks/speed $(if $(DATA),--data "$(DATA)") $(ARGS)

bench: $(VENV)/.installed-bench
	$(BENCH)
	$(BIN)/python benchmarks/estate $(if $(DATA),--data "$(DATA)")

bench-quick: $(VENV)/.installed-bench
	$(BENCH) --quick

clean:
	rm -rf .venv build dist *.egg-info

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit("smvs needs Python 3.11 or later: run make PYTHON=/path/to/python" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml constraints.txt $(VENV)/.created
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-bench: pyproject.toml constraints.txt $(VENV)/.created
	$(INSTALL) --editable ".[bench]"
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-dev: pyproject.toml constraints.txt $(VENV)/.created
	$(INSTALL) --editable ".[dev]"
	@touch $@ $(VENV)/.installed
