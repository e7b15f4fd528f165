package main

import (
	"context"
	"fmt"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func directRun(ctx context.Context, j job, env engine.Env, m *model.Model) ([]float64, error) {
	whole, _, err := simulate.Collect(ctx, env, simulate.Request{
		Model: m, Times: engine.Times{Stop: j.Months, Step: 1}, Outputs: []string{"I"}, Solver: engine.Solver{RelativeTolerance: j.Tolerance},
	})
	if err != nil {
		return nil, err
	}
	return whole.Series[0].Values, nil
}

func remoteRun(ctx context.Context, j job, client *rubeola.Client, m *pb.Model) ([]float64, error) {
	whole, err := client.Simulate(ctx, &pb.SimulateRequest{
		Model: m, Times: &pb.TimeGrid{Stop: j.Months, Step: 1}, Outputs: []string{"I"}, Solver: &pb.Solver{RelativeTolerance: j.Tolerance},
	})
	if err != nil {
		return nil, err
	}
	return whole.GetSeries()[0].GetValues(), nil
}

func directTrajectory(j job, env engine.Env) call {
	m := catalog.SeasonalSEIR()
	return func(ctx context.Context) ([]float64, error) { return directRun(ctx, j, env, m) }
}

func remoteTrajectory(j job, client *rubeola.Client) call {
	m := &pb.Model{Kind: &pb.Model_SeasonalSeir{SeasonalSeir: &pb.SeasonalSeir{}}}
	return func(ctx context.Context) ([]float64, error) { return remoteRun(ctx, j, client, m) }
}

// novel is the waning model with a change to its text that no cache has seen.
func novel(number int) *model.Model {
	m := catalog.WaningImmunity()
	m.Name, m.Flows[0].Rate = "", fmt.Sprintf("Λ + %de-9", number)
	return m
}

func directCustom(j job, env engine.Env) call {
	calls := 0
	return func(ctx context.Context) ([]float64, error) {
		calls++
		return directRun(ctx, j, env, novel(calls))
	}
}

func remoteCustom(j job, client *rubeola.Client) call {
	calls := 0
	return func(ctx context.Context) ([]float64, error) {
		calls++
		m := novel(calls)
		custom := &pb.CustomModel{Parameters: map[string]float64{}, Definitions: map[string]string{}}
		initial := map[string]float64{}
		for _, c := range m.Compartments {
			var start float64
			if _, err := fmt.Sscan(c.Start, &start); err != nil {
				return nil, err
			}
			custom.Compartments, initial[c.Name] = append(custom.Compartments, c.Name), start
		}
		for _, p := range m.Parameters {
			custom.Parameters[p.Symbol] = p.Value
		}
		for _, d := range m.Definitions {
			custom.Definitions[d.Name] = d.Expression
		}
		for _, f := range m.Flows {
			custom.Flows = append(custom.Flows, &pb.Flow{Source: f.Source, Target: f.Target, Rate: f.Rate, Name: f.Name, Infection: f.Infection})
		}
		return remoteRun(ctx, j, client, &pb.Model{Kind: &pb.Model_Custom{Custom: custom}, InitialState: initial})
	}
}
