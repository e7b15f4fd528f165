.PHONY: bench-sweep

bench-sweep: ## Measure sweeps on one core and on all, a million samples' memory, and random runs with and without lanes
	go test ./engine/sweep -run '^$$' -bench Measures -benchtime 3x
	go test ./engine/sweep -run '^$$' -bench Million -benchtime 1x
	go test ./engine/internal/chance -run '^$$' -bench Lanes
