.DEFAULT_GOAL := help
.PHONY: help build test lint generate demo clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-9s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build the programs into bin/
	CGO_ENABLED=0 go build -trimpath -o bin/ ./cmd/...

# The race detector needs a C compiler. Several packages do little but wait for
# a real T_AS-CW, so more of them run at once than there may be cores.
test: ## Run all tests with the race detector; installs Redis, SIPp and gcc if missing
	test/tools/install redis-server sip-tester gcc
	CGO_ENABLED=1 go test -race -p 8 -timeout 10m ./...

# The build tags are read from the sources, so that a new one cannot hide files
# from the linter. A second pass takes the packages with files that Linux leaves out.
lint: tags = $(sort $(filter-out linux darwin unix ignore,$(shell git grep -h '^//go:build [a-z]' -- '*.go' | cut -d ' ' -f 2)))
lint: run = "$$(test/tools/build lint)/golangci-lint" run $(addprefix --build-tags=,$(tags))
lint: ## Compile everything and run golangci-lint, which is built on first use
	go build ./...
	GOOS=linux $(run) ./...
	GOOS=darwin $(run) $$(GOOS=linux go list -tags '$(tags)' -f '{{if .IgnoredGoFiles}}{{.Dir}}{{end}}' ./...)

generate: ## Rewrite the generated files
	go generate ./...

demo: ## Draw the call-waiting flows as they run; needs only Go
	go run ./cmd/cwas demo

clean: ## Remove what the build wrote
	rm -rf bin
