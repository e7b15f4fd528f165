package rubeola

import (
	"context"
	"iter"

	"github.com/rubeola-project/rubeola/internal/chunks"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// ListModels describes the built-in models.
func (c *Client) ListModels(ctx context.Context) ([]*pb.ModelDescription, error) {
	response, err := unary(ctx, &pb.ListModelsRequest{}, c.models.ListModels)
	return response.GetModels(), err
}

// DescribeModel gives a model's equations, parameters, outputs, citation and initial state.
func (c *Client) DescribeModel(ctx context.Context, request *pb.DescribeModelRequest) (*pb.ModelDescription, error) {
	response, err := unary(ctx, request, c.models.DescribeModel)
	return response.GetDescription(), err
}

// ComputeR0 gives the basic reproduction number and its elasticities.
func (c *Client) ComputeR0(ctx context.Context, request *pb.ComputeR0Request) (*pb.ComputeR0Response, error) {
	return unary(ctx, request, c.models.ComputeR0)
}

// FindEquilibria gives steady states, cycles and their stability.
func (c *Client) FindEquilibria(ctx context.Context, request *pb.FindEquilibriaRequest) (*pb.FindEquilibriaResponse, error) {
	return unary(ctx, request, c.models.FindEquilibria)
}

// FindThresholds gives the parameter values at which a model's behaviour changes.
func (c *Client) FindThresholds(ctx context.Context, request *pb.FindThresholdsRequest) (*pb.FindThresholdsResponse, error) {
	return unary(ctx, request, c.models.FindThresholds)
}

// SimulateStream yields a trajectory chunk by chunk, in constant memory. It ends with a chunk that
// has a summary, or with an error. Leaving the loop early cancels the run.
func (c *Client) SimulateStream(ctx context.Context, request *pb.SimulateRequest) iter.Seq2[*pb.SimulateResponse, error] {
	return stream(ctx, request, c.models.Simulate, func(chunk *pb.SimulateResponse) (bool, error) {
		return chunk.GetSummary() != nil, chunks.CheckSimulation(chunk)
	})
}

// Simulate returns a whole trajectory: every chunk joined, with the summary.
func (c *Client) Simulate(ctx context.Context, request *pb.SimulateRequest) (*pb.SimulateResponse, error) {
	whole := &pb.SimulateResponse{}
	for chunk, err := range c.SimulateStream(ctx, request) {
		if err != nil {
			return nil, err
		}
		if err := chunks.JoinSimulation(whole, chunk); err != nil {
			return nil, brokenStream(err.Error())
		}
	}
	return whole, nil
}

// SweepStream yields a sweep's samples chunk by chunk, in constant memory. It ends with a chunk that
// has a summary, or with an error. Leaving the loop early cancels the sweep.
func (c *Client) SweepStream(ctx context.Context, request *pb.SweepRequest) iter.Seq2[*pb.SweepResponse, error] {
	return stream(ctx, request, c.models.Sweep, func(chunk *pb.SweepResponse) (bool, error) {
		return chunk.GetSummary() != nil, chunks.CheckSweep(chunk)
	})
}

// Sweep returns a whole sweep: every chunk joined, with the summary. progress may be nil.
func (c *Client) Sweep(ctx context.Context, request *pb.SweepRequest, progress func(*pb.Progress)) (*pb.SweepResponse, error) {
	whole := &pb.SweepResponse{}
	for chunk, err := range c.SweepStream(ctx, request) {
		if err != nil {
			return nil, err
		}
		if err := chunks.JoinSweep(whole, chunk); err != nil {
			return nil, brokenStream(err.Error())
		}
		if progress != nil && chunk.GetProgress() != nil {
			progress(chunk.GetProgress())
		}
	}
	return whole, nil
}

// FitStream yields a fit's progress and then its result, or an error. Leaving the loop early cancels
// the fit.
func (c *Client) FitStream(ctx context.Context, request *pb.FitRequest) iter.Seq2[*pb.FitResponse, error] {
	return stream(ctx, request, c.models.Fit, func(update *pb.FitResponse) (bool, error) {
		return update.GetResult() != nil, nil
	})
}

// Fit returns the parameter values that best explain the observations. A search that did not
// converge is not an error: see the result's status. progress may be nil.
func (c *Client) Fit(ctx context.Context, request *pb.FitRequest, progress func(*pb.Progress)) (*pb.FitResult, error) {
	last, err := lastUpdate(c.FitStream(ctx, request), progress)
	return last.GetResult(), err
}

// OptimizeControlStream yields the search's progress and then its plan, or an error. Leaving the
// loop early cancels the search.
func (c *Client) OptimizeControlStream(ctx context.Context, request *pb.OptimizeControlRequest) iter.Seq2[*pb.OptimizeControlResponse, error] {
	return stream(ctx, request, c.models.OptimizeControl, func(update *pb.OptimizeControlResponse) (bool, error) {
		return update.GetResult() != nil, nil
	})
}

// OptimizeControl returns the plan of least cost. A search that did not converge, or constraints
// that cannot be met, are not errors: see the result's status. progress may be nil.
func (c *Client) OptimizeControl(ctx context.Context, request *pb.OptimizeControlRequest, progress func(*pb.Progress)) (*pb.ControlResult, error) {
	last, err := lastUpdate(c.OptimizeControlStream(ctx, request), progress)
	return last.GetResult(), err
}

func lastUpdate[Update interface{ GetProgress() *pb.Progress }](updates iter.Seq2[Update, error], progress func(*pb.Progress)) (Update, error) {
	var last Update
	for update, err := range updates {
		if err != nil {
			return update, err
		}
		if progress != nil && update.GetProgress() != nil {
			progress(update.GetProgress())
		}
		last = update
	}
	return last, nil
}
