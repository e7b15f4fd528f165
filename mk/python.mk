# The Python client. Its virtualenvs are made on demand, so a machine needs only Python 3.10 or later.
PYTHON ?= python3
PY := clients/python
PY_BIN := $(CURDIR)/$(PY)/.venv/bin
PY_READY := $(PY)/.venv/installed
PY_GENERATOR := bin/tools/python-generator

.PHONY: test-python lint-python generate-python wheel bench-clients

test: test-python
lint: lint-python
generate: generate-python

test-python: build $(PY_READY) ## Test the Python client, and that every client gives the same answers
	cd $(PY) && RUBEOLA_BINARY=$(CURDIR)/bin/rubeola $(PY_BIN)/python -m pytest

lint-python: $(PY_READY)
	cd $(PY) && $(PY_BIN)/ruff check && $(PY_BIN)/ruff format --check && $(PY_BIN)/mypy

generate-python: $(PY_GENERATOR)/installed
	$(PY_GENERATOR)/bin/python $(PY)/scripts/generate.py

wheel: $(PY_READY) ## Build a wheel that carries the server into dist/; GOOS and GOARCH choose its platform
	go build -trimpath -ldflags='-s -w' -o bin/wheel/rubeola ./cmd/rubeola
	WHEEL_BINARY=$(CURDIR)/bin/wheel/rubeola WHEEL_PLATFORM=$$(go env GOOS)/$$(go env GOARCH) \
		$(PY_BIN)/python -m build --wheel --no-isolation --outdir $(or $(WHEEL_DIR),dist) $(PY)

bench-clients: bench-python bench-r ## Time a million rows into NumPy and into an R data frame

.PHONY: bench-python
bench-python: build $(PY_READY)
	$(PY_BIN)/python $(PY)/scripts/benchmark.py bin/rubeola

$(PY_READY): $(PY)/pyproject.toml $(PY)/requirements-dev.txt
	$(PYTHON) -m venv $(@D)
	$(PY_BIN)/pip install --quiet --disable-pip-version-check --editable $(PY) -r $(PY)/requirements-dev.txt
	touch $@

$(PY_GENERATOR)/installed: $(PY)/requirements-generate.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@
