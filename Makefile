# Each part of the project adds its own targets in mk/, and extends `test`, `lint` and `generate`.
export CGO_ENABLED := 0
TOOLS := bin/tools

.PHONY: build test test-go lint lint-go generate generate-go

build: ## Build bin/rubeola
	go build -trimpath -o bin/rubeola ./cmd/rubeola

test: test-go ## Run every test

# The race detector is the one thing that needs a C compiler.
RACE ?= $(if $(shell command -v cc),-race)
test-go:
	CGO_ENABLED=$(if $(RACE),1,0) go test $(RACE) -timeout 30m ./...

lint: lint-go ## Run every linter and type checker

lint-go: $(TOOLS)/golangci-lint $(TOOLS)/buf
	go vet ./...
	$(TOOLS)/golangci-lint run ./...
	$(TOOLS)/buf lint
	$(TOOLS)/buf format --diff --exit-code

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
