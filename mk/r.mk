# The R client. Without R its targets say so and pass, unless REQUIRE_R=1.
R_CLIENT := clients/r
R_DEBIAN := r-base-core r-cran-rprotobuf r-cran-curl r-cran-testthat r-cran-processx r-cran-withr r-cran-jsonlite r-cran-lintr

# $(call with_r,PACKAGES,COMMAND) runs the command if R has the packages. $$scratch is a directory of its own.
define with_r
@if Rscript -e '$(foreach package,RProtoBuf curl $(1),library($(package));)' >/dev/null 2>&1; then \
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && $(2); \
else \
	echo "$@ DID NOT RUN: R is absent, or lacks a package. On Debian: apt-get install $(R_DEBIAN)"; \
	test "$(REQUIRE_R)" != 1; \
fi
endef
install_r = R CMD INSTALL --library="$$scratch" $(R_CLIENT) >"$$scratch/log" 2>&1 || { cat "$$scratch/log"; exit 1; }

.PHONY: test-r lint-r generate-r bench-r

test: test-r
lint: lint-r
generate: generate-r

test-r: build ## Run R CMD check, with the tests, against the real server
	$(call with_r,testthat processx withr jsonlite,RUBEOLA_BINARY=$(CURDIR)/bin/rubeola sh $(R_CLIENT)/tools/check.sh "$$scratch")

# The linter finds the package's own functions in an installed copy.
lint-r:
	$(call with_r,lintr,$(install_r); cd $(R_CLIENT) && R_LIBS="$$scratch" Rscript tools/lint.R)

bench-r: build
	$(call with_r,processx jsonlite,$(install_r); cd $(R_CLIENT) && R_LIBS="$$scratch" RUBEOLA_BINARY=$(CURDIR)/bin/rubeola Rscript tools/benchmark.R)

# RProtoBuf builds its descriptors from .proto files, so the package carries a copy.
generate-r:
	rm -f $(R_CLIENT)/inst/proto/rubeola/v1/*.proto
	cp proto/rubeola/v1/*.proto $(R_CLIENT)/inst/proto/rubeola/v1/
