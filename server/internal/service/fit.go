package service

import (
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/fit"
	"github.com/rubeola-project/rubeola/engine/model"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Fit streams progress, and then the best fit.
func (s *Service) Fit(request *pb.FitRequest, stream grpc.ServerStreamingServer[pb.FitResponse]) error {
	const progressInterval = 100 * time.Millisecond
	r, err := toFit(request)
	if err != nil {
		return toStatus(err)
	}
	var reported time.Time
	result, err := fit.Run(stream.Context(), s.env, r, func(p engine.Progress) {
		if time.Since(reported) >= progressInterval || p.Done == p.Total {
			// A broken stream ends the context, and with it the fit.
			reported, _ = time.Now(), stream.Send(&pb.FitResponse{Update: &pb.FitResponse_Progress{Progress: fromProgress(p)}})
		}
	})
	if err != nil {
		return toStatus(err)
	}
	return stream.Send(fromFit(request, r, result))
}

func toFit(r *pb.FitRequest) (fit.Request, error) {
	spec, err := toModel(r.GetModel())
	return fit.Request{
		Model: spec, Starts: int(r.GetStarts()), Seed: r.GetSeed(), StartTime: r.GetStartTime(), MaxIterations: int(r.GetMaxIterations()),
		Confidence: r.Confidence, Profile: r.GetProfile(), Forecast: r.GetForecast(), HoldOut: int(r.GetHoldOut()), Solver: toSolver(r.GetSolver()),
		Observations: each(r.GetObservations(), func(o *pb.Observations) fit.Observations {
			return fit.Observations{
				Output: o.GetOutput(), Times: o.GetTimes(), Values: o.GetValues(), Noise: fit.Noise(o.GetNoise()),
				Interval: o.Interval, Intervals: o.GetIntervals(),
				ReportingFraction: o.ReportingFraction, Dispersion: o.Dispersion, StandardDeviation: o.StandardDeviation,
			}
		}),
		Estimate: each(r.GetEstimate(), func(u *pb.Unknown) fit.Unknown { return fit.Unknown{Name: u.GetName(), Lower: u.Lower, Upper: u.Upper} }),
	}, err
}

func fromFit(request *pb.FitRequest, asked fit.Request, r *fit.Result) *pb.FitResponse {
	return &pb.FitResponse{Update: &pb.FitResponse_Result{Result: &pb.FitResult{
		Status: pb.Convergence(r.Status), Iterations: count(r.Iterations), Warnings: r.Warnings,
		SumOfSquares: r.SumOfSquares, RSquared: finite(r.RSquared), LogLikelihood: r.LogLikelihood, Aic: r.AIC,
		R0: finite(r.R0), R0Interval: fromInterval(r.R0Interval),
		Starts: count(r.Starts), StartsAtBest: count(r.StartsAtBest), FailedStarts: count(r.FailedStarts),
		Model: fromFittedModel(request.GetModel(), asked.Model, r.Model), Series: each(r.Series, fromFittedSeries),
		Correlations: &pb.Matrix{Rows: each(r.Correlations, func(row []float64) *pb.Vector { return &pb.Vector{Values: row} })},
		Estimates: each(r.Estimates, func(e fit.Estimate) *pb.Estimate {
			return &pb.Estimate{
				Name: e.Name, Value: e.Value, StandardError: finite(e.StandardError),
				Interval: fromInterval(e.Interval), ProfileInterval: fromInterval(e.ProfileInterval),
				AtBound: e.AtBound, Identifiable: e.Identifiable, ConfoundedWith: e.ConfoundedWith,
			}
		}),
		OtherOptima: each(r.OtherOptima, func(o fit.Optimum) *pb.Optimum {
			return &pb.Optimum{LogLikelihood: o.LogLikelihood, Values: o.Values, Starts: count(o.Starts)}
		}),
	}}}
}

func fromFittedSeries(s fit.Series) *pb.FittedSeries {
	series := &pb.FittedSeries{
		Output: s.Output, Times: s.Fitted.Times, Observed: s.Fitted.Observed, Fitted: s.Fitted.Values, Residuals: s.Residuals,
		Lower: s.Fitted.Lower, Upper: s.Fitted.Upper, Dispersion: finite(s.Dispersion), StandardDeviation: finite(s.StandardDeviation),
	}
	if f := s.Forecast; f != nil {
		series.Forecast = &pb.Forecast{Times: f.Times, Values: f.Values, Lower: f.Lower, Upper: f.Upper, Observed: f.Observed}
	}
	if h := s.HoldOut; h != nil {
		series.HoldOut = &pb.HoldOutScore{
			Count: count(h.Count), RootMeanSquareError: h.RootMeanSquareError, MeanAbsoluteError: h.MeanAbsoluteError,
			Coverage: h.Coverage, LogLikelihood: h.LogLikelihood,
		}
	}
	return series
}

// fromFittedModel carries the difference between two descriptions into the message that gave the first.
func fromFittedModel(given *pb.Model, before, after *model.Model) *pb.Model {
	fitted := proto.CloneOf(given)
	fitted.InitialState, fitted.Overrides = after.InitialState, after.Overrides
	whole := fitted.ProtoReflect()
	typed := whole.Mutable(whole.WhichOneof(whole.Descriptor().Oneofs().ByName("kind"))).Message()
	for i, p := range after.Parameters {
		switch field := typed.Descriptor().Fields().ByName(protoreflect.Name(p.Name)); {
		case p.Value == before.Parameters[i].Value:
		case fitted.GetCustom() != nil:
			fitted.GetCustom().Parameters[p.Name] = p.Value
		case field != nil:
			typed.Set(field, protoreflect.ValueOfFloat64(p.Value))
		default: // such as the coverage of a routine dose
			fitted.Overrides[p.Name] = p.Value
		}
	}
	return fitted
}
