// Package fit estimates a model's parameters and initial values from observations, by maximum likelihood.
//
// Each of many seeded starts descends by a bounded Levenberg-Marquardt method with exact derivatives. The
// best are then refined, and the Fisher information at the optimum gives every interval but the profiles.
// docs/fitting.md describes the method.
package fit

import (
	"cmp"
	"context"
	"sync"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Run fits a model. Progress may be nil; its Best is the lowest negative log-likelihood so far.
func Run(ctx context.Context, env engine.Env, request Request, progress func(engine.Progress)) (*Result, error) {
	study, err := NewStudy(env, request)
	if err != nil {
		return nil, err
	}
	outcomes, err := study.search(ctx, 0, study.starts, progress)
	if err != nil {
		return nil, err
	}
	return study.finish(ctx, outcomes, progress)
}

// Study is a checked request whose starts can be searched apart, even in different processes. However they
// are divided, the result is that of Run. It is safe for concurrent use.
type Study struct {
	request  Request
	model    *system.Model
	unknowns []unknown
	*data
	settings                    ode.Settings
	starts, iterations, workers int
	confidence                  float64
	programs                    func() (programs, error)
}

const (
	mostUnknowns = 200
	mostLanes    = 8
	// A start may wander where the model takes for ever to solve, so unless the request sets a limit
	// a run has this many steps, and ten more for each time observed.
	usualStepLimit = 200_000
)

// NewStudy checks a request, which must not change while the study is in use.
func NewStudy(env engine.Env, request Request) (*Study, error) {
	var faults fault.List
	env = env.WithDefaults()
	s := &Study{
		request: request, settings: system.CheckSolver(request.Solver, env, &faults),
		starts: cmp.Or(request.Starts, 32), iterations: cmp.Or(request.MaxIterations, 200), confidence: 0.95,
	}
	s.checkOptions(env.Limits, &faults)
	var needs system.Needs
	for _, u := range request.Estimate {
		needs.Quantities = append(needs.Quantities, u.Name)
	}
	s.model = system.New(env, request.Model, needs, &faults)
	s.data = checkData(s.model, request, env.Limits, &faults)
	s.checkUnknowns(&faults)
	if err := faults.Err(); err != nil {
		return nil, err
	}

	s.layOut()
	withStart := s.model.Clone() // an estimated initial value is a start too
	s.place(withStart, s.startingPoint(0))
	withStart.CheckRun(request.StartTime, s.marks[len(s.marks)-1], &faults)
	if s.observed < len(s.unknowns) {
		faults.Add("estimate", "has %d unknowns, but the observations have only %d values to fit; estimate fewer, or add data", len(s.unknowns), s.observed)
	}
	perWorker := mostLanes * (len(s.unknowns) + 1) * (len(s.points) + len(s.marks)*len(s.outputs) + s.summands/20)
	if s.workers = min(env.Workers, env.Limits.Values/perWorker); s.workers == 0 {
		faults.Add("observations", "with their derivatives they are past the limit of %d values; use fewer times or unknowns", env.Limits.Values)
	}
	if request.Solver.MaxSteps == 0 {
		s.settings.MaxSteps = min(s.settings.MaxSteps, usualStepLimit+10*len(s.marks))
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	s.programs = sync.OnceValues(s.compile)
	return s, nil
}

func (s *Study) checkOptions(limits engine.Limits, faults *fault.List) {
	r := s.request
	if most := min(limits.Starts, limits.Values/(len(r.Estimate)+8)); r.Starts < 0 || s.starts > most {
		faults.Add("starts", "must be from 1 to the limit of %d, not %d", most, s.starts)
	}
	faults.Finite("start_time", r.StartTime)
	faults.NotNegative("max_iterations", float64(r.MaxIterations))
	faults.NotNegative("forecast", r.Forecast)
	faults.NotNegative("hold_out", float64(r.HoldOut))
	if r.Confidence == nil {
		return
	}
	if s.confidence = *r.Confidence; faults.Number("confidence", s.confidence, 0, 1) && (s.confidence == 0 || s.confidence == 1) {
		faults.Add("confidence", "must be above 0 and below 1, not %g", s.confidence)
	}
}

// Starts is the number of starts.
func (s *Study) Starts() int { return s.starts }

// Search descends from count starts, beginning with the one numbered first.
func (s *Study) Search(ctx context.Context, first, count int) ([]Outcome, error) {
	if first < 0 || count < 0 || count > s.starts-first {
		return nil, fault.Invalid("starts", "there are %d, so %d from number %d on cannot be searched", s.starts, count, first)
	}
	return s.search(ctx, first, count, nil)
}

// Finish gives the result from the outcomes of all the starts, in order.
func (s *Study) Finish(ctx context.Context, outcomes []Outcome) (*Result, error) {
	if len(outcomes) != s.starts {
		return nil, fault.Invalid("starts", "there are %d, but %d outcomes", s.starts, len(outcomes))
	}
	for i, o := range outcomes {
		if !o.failed() && len(o.Values) != len(s.unknowns) {
			return nil, fault.Invalid("estimate", "has %d unknowns, but outcome %d has %d values", len(s.unknowns), i, len(o.Values))
		}
	}
	return s.finish(ctx, outcomes, nil)
}
