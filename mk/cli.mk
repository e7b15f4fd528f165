.PHONY: generate-api-docs

generate: generate-api-docs

generate-api-docs: $(TOOLS)/buf
	$(TOOLS)/buf build --as-file-descriptor-set -o - | go run ./tools/apidoc docs/api.md
