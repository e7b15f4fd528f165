package main

import (
	"context"
	"maps"
	"slices"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/control"
	"github.com/rubeola-project/rubeola/engine/fit"
	"github.com/rubeola-project/rubeola/engine/sweep"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var waning = &pb.Model{Kind: &pb.Model_WaningImmunity{WaningImmunity: &pb.WaningImmunity{}}}

func directSweep(j job, env engine.Env) call {
	request := sweep.Request{
		Model: catalog.WaningImmunity(), Design: sweep.Rows, Measures: []sweep.Measure{{Kind: sweep.Total, Output: "cases"}},
		Times: engine.Times{Stop: j.Months, Step: j.Months}, Solver: engine.Solver{RelativeTolerance: j.Tolerance},
	}
	for _, name := range slices.Sorted(maps.Keys(j.Factors)) {
		request.Factors = append(request.Factors, sweep.Factor{Name: name, Values: j.Factors[name]})
	}
	return func(ctx context.Context) (totals []float64, err error) {
		_, err = sweep.Run(ctx, env, request, func(c sweep.Chunk) error {
			totals = append(totals, c.Measures[0].Values...)
			return nil
		}, nil)
		return totals, err
	}
}

func remoteSweep(j job, client *rubeola.Client) call {
	request := &pb.SweepRequest{
		Model: waning, Design: pb.Design_DESIGN_ROWS, Measures: []*pb.Measure{{Kind: pb.MeasureKind_MEASURE_KIND_TOTAL, Output: "cases"}},
		Times: &pb.TimeGrid{Stop: j.Months, Step: j.Months}, Solver: &pb.Solver{RelativeTolerance: j.Tolerance},
	}
	for _, name := range slices.Sorted(maps.Keys(j.Factors)) {
		request.Factors = append(request.Factors, &pb.Factor{Name: name, Values: j.Factors[name]})
	}
	return func(ctx context.Context) ([]float64, error) {
		whole, err := client.Sweep(ctx, request, nil)
		if err != nil {
			return nil, err
		}
		return whole.GetMeasures()[0].GetValues(), nil
	}
}

func (j job) months() (times []float64) {
	for i := range j.Counts {
		times = append(times, float64(i+1))
	}
	return times
}

// A fit's answer is its estimates.
func directFit(j job, env engine.Env) call {
	request := fit.Request{
		Model: catalog.WaningImmunity(), Starts: j.Starts, Observations: []fit.Observations{{Output: "cases", Times: j.months(), Values: j.Counts}},
	}
	for _, b := range j.Bounds {
		request.Estimate = append(request.Estimate, fit.Unknown{Name: b.Name, Lower: &b.Lower, Upper: &b.Upper})
	}
	return func(ctx context.Context) (values []float64, err error) {
		result, err := fit.Run(ctx, env, request, nil)
		if err != nil {
			return nil, err
		}
		for _, e := range result.Estimates {
			values = append(values, e.Value)
		}
		return values, nil
	}
}

func remoteFit(j job, client *rubeola.Client) call {
	request := &pb.FitRequest{
		Model: waning, Starts: uint32(j.Starts), Observations: []*pb.Observations{{Output: "cases", Times: j.months(), Values: j.Counts}},
	}
	for _, b := range j.Bounds {
		request.Estimate = append(request.Estimate, &pb.Unknown{Name: b.Name, Lower: &b.Lower, Upper: &b.Upper})
	}
	return func(ctx context.Context) (values []float64, err error) {
		result, err := client.Fit(ctx, request, nil)
		for _, e := range result.GetEstimates() {
			values = append(values, e.GetValue())
		}
		return values, err
	}
}

// controls are those of Xue and others, on the network when the job has degrees and else on the waning model.
func (j job) controls() (controls []control.Control) {
	uppers, weights := []float64{0.2, 0.2, 5}, []float64{20, 200, 0.2}
	if j.Degrees > 0 {
		uppers, weights = []float64{0.8, 1, 1}, []float64{6, 6, 6}
	}
	for i, name := range []string{"contact_reduction", "treatment_boost", "vaccination_boost"} {
		controls = append(controls, control.Control{Parameter: name, Upper: &uppers[i], Weight: weights[i], PerGroup: j.Degrees > 0})
	}
	return controls
}

// solverTolerance loosens the solver with the plan, but never so far that it could flatter a cost within 0.1%.
func (j job) solverTolerance() *float64 {
	if j.Tolerance == nil {
		return nil
	}
	return new(min(*j.Tolerance/100, 1e-5))
}

// A plan's answer is its cost.
func directControl(j job, env engine.Env) call {
	return func(ctx context.Context) (_ []float64, err error) {
		request := control.Request{
			Model: catalog.WaningImmunity(), Times: engine.Times{Stop: j.Months, Step: 1}, Burden: []control.Burden{{Output: "I"}},
			Controls: j.controls(), Starts: j.Starts, Tolerance: j.Tolerance, Solver: engine.Solver{RelativeTolerance: j.solverTolerance()},
		}
		if j.Degrees > 0 {
			if request.Model, err = catalog.ContactNetwork(catalog.Degrees{Max: j.Degrees}); err != nil {
				return nil, err
			}
		}
		result, err := control.Optimize(ctx, env, request, nil)
		if err != nil {
			return nil, err
		}
		return []float64{result.Objective}, nil
	}
}

func remoteControl(j job, client *rubeola.Client) call {
	request := &pb.OptimizeControlRequest{
		Model: waning, Times: &pb.TimeGrid{Stop: j.Months, Step: 1}, Burden: []*pb.Burden{{Output: "I"}}, Starts: uint32(j.Starts), Tolerance: j.Tolerance,
		Solver: &pb.Solver{RelativeTolerance: j.solverTolerance()},
	}
	if j.Degrees > 0 {
		request.Model = &pb.Model{Kind: &pb.Model_ContactNetwork{ContactNetwork: &pb.ContactNetwork{MaxDegree: new(uint32(j.Degrees))}}}
	}
	for _, c := range j.controls() {
		request.Controls = append(request.Controls, &pb.Control{Parameter: c.Parameter, Upper: c.Upper, Weight: c.Weight, PerGroup: c.PerGroup})
	}
	return func(ctx context.Context) ([]float64, error) {
		result, err := client.OptimizeControl(ctx, request, nil)
		return []float64{result.GetObjective()}, err
	}
}
