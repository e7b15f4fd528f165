# `make test` includes the job tests. They start PostgreSQL themselves, on loopback, and skip its half if it
# is not installed; with REQUIRE_POSTGRES=1 they fail instead.
.PHONY: test-jobs bench-jobs jobs-fixture note-postgres

test: note-postgres

note-postgres:
	@command -v initdb >/dev/null || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || \
		echo "PostgreSQL is not installed, so jobs are tested on SQLite only."

test-jobs: note-postgres ## Test jobs on SQLite and PostgreSQL
	go test ./server/internal/jobs ./test/jobs

bench-jobs: build ## Measure the job queue's overhead, speed-up, memory and recovery, in about eight minutes
	go run ./test/scale

jobs-fixture: ## Keep a database of a new schema version for later releases to open: make jobs-fixture SCHEMA=2
	go test ./test/jobs -count=1 -run TestWriteFixture -new-fixture $(CURDIR)/test/jobs/testdata/schema-$(or $(SCHEMA),$(error give SCHEMA=N)).db
