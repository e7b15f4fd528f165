# The comparison with other tools. It needs a C compiler, gfortran, and R with deSolve and jsonlite; on Debian,
# `apt-get install g++ gfortran r-base-core r-cran-desolve r-cran-jsonlite`. The Python peers install themselves.
PEERS := bin/tools/peers
BENCH := cd bin/bench && PYTHONPATH=$(CURDIR)/bench $(CURDIR)/$(PEERS)/bin/python -m peers $(if $(CHINA),--china $(abspath $(CHINA)))

.PHONY: bench bench-engine lint-bench

bench: build $(PEERS)/installed ## Measure Rubeola and its peers, on one core and then on all; WORKS picks some rows
	@Rscript -e 'library(deSolve); library(jsonlite)' 2>/dev/null || apt-get install -y r-base-core r-cran-desolve r-cran-jsonlite
	go build -o bin/bench/driver ./bench/driver
	$(BENCH) --one-core $(WORKS)
	$(BENCH) $(or $(WORKS),fit sweep control)

bench-engine: ## Run the engine's own benchmarks, each in a process of its own for its peak memory
	bench/engine

# numbalsoda is built from source, with the cmake of the virtualenv.
$(PEERS)/installed: bench/requirements.txt
	@command -v gfortran >/dev/null || apt-get install -y g++ gfortran
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check cmake ninja
	PATH=$(CURDIR)/$(@D)/bin:$$PATH $(@D)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

lint: lint-bench

lint-bench: clients/python/.venv/installed
	cd bench && $(PY_BIN)/ruff check && $(PY_BIN)/ruff format --check && $(PY_BIN)/mypy
	$(call with_r,lintr,Rscript -e 'found <- lintr::lint("bench/native/desolve.R"$(COMMA) lintr::linters_with_defaults(lintr::line_length_linter(120))); print(found); quit(status = length(found))')

COMMA := ,
