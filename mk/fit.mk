.PHONY: fit-coverage bench-fit

fit-coverage: ## Measure how often the intervals of a fit hold the truth, on 1,000 simulated data sets of each kind
	go test ./engine/fit -count=1 -timeout 30m -v -run TestCoverage -replicates 1000

bench-fit: ## Measure the 1,000-start US fit with its memory, and a monthly fit
	go test ./engine/fit -run '^$$' -bench UnitedStates -benchtime 3x
	go test ./engine/fit -run '^$$' -bench Monthly
