.PHONY: bench-thresholds

bench-thresholds: ## Time a threshold search of 200 points, with its compilation, on each built-in model and two harder ones
	go test ./engine/equilibrium -run '^$$' -bench Thresholds -benchtime 3x
