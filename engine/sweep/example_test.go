package sweep_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/sweep"
)

func ExampleRun() {
	request := sweep.Request{
		Model:    catalog.SeasonalSEIR(),
		Design:   sweep.Grid,
		Factors:  []sweep.Factor{{Name: "vaccine_coverage", Values: []float64{0, 0.5, 0.8216}}},
		Measures: []sweep.Measure{{Kind: sweep.R0}},
	}
	_, err := sweep.Run(context.Background(), engine.Env{}, request, func(c sweep.Chunk) error {
		for i := range c.Count {
			fmt.Printf("coverage %.2f: R0 %.3f\n", c.Factors[0].Values[i], c.Measures[0].Values[i])
		}
		return nil
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// coverage 0.00: R0 1.977
	// coverage 0.50: R0 0.988
	// coverage 0.82: R0 0.353
}
