# The image, and load tests. Each load test starts its own server on loopback and stops by itself.
.PHONY: image check-image load bench-ghz bench-stream bench-cancel soak fuzz-requests

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
SOAK ?= 10m
FUZZTIME ?= 3m

image: ## Build the image `rubeola` with Docker
	docker build --build-arg VERSION=$(VERSION) --tag rubeola .

check-image: ## Build and run the image with buildah, as root, without a daemon or a registry
	deploy/check-image

load: build $(TOOLS)/ghz ## Load each of the four main RPCs with ghz for ten seconds
	go run ./test/load ghz

bench-ghz: build $(TOOLS)/ghz ## Compare small calls with an empty handler under ghz
	go run ./test/load rate

bench-stream: build ## Measure the server's memory while it streams ten million rows
	go run ./test/load stream

bench-cancel: build ## Measure how soon each algorithm stops when cancelled
	go run ./test/load cancel

soak: build ## Offer a server on one core twice its capacity, and check every answer
	go run ./test/load -duration $(SOAK) soak

fuzz-requests: ## Fuzz the requests of every RPC
	go test ./server -run RandomlyEdited -v -timeout 30m -edit-rounds 1000
	go test ./server -run '^$$' -fuzz FuzzEditedRequests -fuzztime $(FUZZTIME) -fuzzminimizetime 5s
	go test ./server -run '^$$' -fuzz FuzzRequestBytes -fuzztime $(FUZZTIME) -fuzzminimizetime 5s
