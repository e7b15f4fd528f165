# Each part of the project adds its own targets in mk/, and extends `test`, `lint` and `generate`.
export CGO_ENABLED := 0
TOOLS := bin/tools

.PHONY: build test test-go lint lint-go breaking cross fuzz-expressions generate generate-go check-generated

build: ## Build bin/rubeola
	go build -trimpath -o bin/rubeola ./cmd/rubeola

test: test-go ## Run every test

# The race detector is the one thing that needs a C compiler.
RACE ?= $(if $(shell command -v cc),-race)
test-go:
	CGO_ENABLED=$(if $(RACE),1,0) go test $(RACE) -timeout 30m ./...

lint: lint-go ## Run every linter and type checker

lint-go: $(TOOLS)/golangci-lint $(TOOLS)/buf breaking
	go vet ./...
	$(TOOLS)/golangci-lint run ./...
	$(TOOLS)/buf lint
	$(TOOLS)/buf format --diff --exit-code

# The API only grows. proto/released.binpb is its last release; `make released-api` renews it.
breaking: $(TOOLS)/buf
	$(TOOLS)/buf breaking --against proto/released.binpb

.PHONY: released-api
released-api: breaking
	$(TOOLS)/buf build --exclude-source-info -o proto/released.binpb

cross: ## Check that the portable path builds for other platforms
	for platform in linux/arm64 darwin/arm64 windows/amd64; do \
		GOOS=$${platform%/*} GOARCH=$${platform#*/} go build -o /dev/null ./cmd/rubeola || exit 1; \
	done

fuzz-expressions: ## Fuzz the expression language through the solver and R0
	go test ./engine/simulate -run '^$$' -fuzz FuzzExpression -fuzztime $(FUZZTIME)

check-generated: ## Fail if regenerating changes anything
	@before=$$(git status --porcelain; git diff); $(MAKE) generate && go mod tidy -diff && \
		{ [ "$$before" = "$$(git status --porcelain; git diff)" ] || { git status --short; echo "Generated files are stale: run make generate."; exit 1; }; }

generate: generate-go ## Regenerate everything that comes from proto/

generate-go: $(TOOLS)/buf $(TOOLS)/protoc-gen-go
	$(TOOLS)/buf generate

# Tools have modules of their own, so that their dependencies never move ours.
$(TOOLS)/buf: tools/buf/go.mod
$(TOOLS)/golangci-lint: tools/lint/go.mod
$(TOOLS)/protoc-gen-go: tools/plugins/go.mod
$(TOOLS)/ghz: tools/load/go.mod
$(TOOLS)/buf $(TOOLS)/golangci-lint $(TOOLS)/protoc-gen-go $(TOOLS)/ghz:
	go build -C $(<D) -o $(CURDIR)/$(TOOLS)/ tool
	touch $@

include $(wildcard mk/*.mk)
