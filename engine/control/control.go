// Package control finds the plan for some of a model's parameters that makes an epidemic and its
// countermeasures cost least.
//
// A plan is constant on the intervals of a mesh. Its gradient comes from the adjoint of the solver's steps,
// a bounded quasi-Newton method lowers its cost at every step, and an augmented Lagrangian enforces budgets
// and caps. The best of several starting plans is then solved on finer and finer meshes until little is left to gain.
package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/descent"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/parallel"
)

// Check reports what is wrong with a request, without solving it.
func Check(env engine.Env, request Request) error {
	_, err := check(env, request)
	return err
}

// Optimize finds the best plan. Progress may be nil; its calls come one at a time.
func Optimize(ctx context.Context, env engine.Env, request Request, progress func(engine.Progress)) (*Result, error) {
	p, err := check(env, request)
	if err != nil {
		return nil, err
	}
	if err := p.prepare(ctx); err != nil {
		return nil, err
	}
	if progress == nil {
		progress = func(engine.Progress) {}
	}
	o := &optimizer{problem: p, trace: p.newTrace(), progress: progress, result: &Result{Warnings: slices.Clone(p.model.Spec.Warnings)}}
	for _, stage := range []func(context.Context) error{o.baseline, o.tryStarts, o.refine, o.summarise, o.tabulate} {
		if err := stage(ctx); err != nil {
			return nil, err
		}
	}
	return o.result, nil
}

type optimizer struct {
	*problem
	trace    *ode.Trace
	progress func(engine.Progress)
	result   *Result

	first        *mesh
	uncontrolled []float64 // each burden's cost
	best         *candidate
}

func (o *optimizer) warn(format string, args ...any) {
	o.result.Warnings = append(o.result.Warnings, fmt.Sprintf(format, args...))
}

// fits reports whether a search over that many intervals and values is within the limits.
func (o *optimizer) fits(intervals, values int) bool {
	const vectors = 2*descent.Memory + 16
	limit := o.model.Env.Limits.Values
	return intervals <= mostIntervals && values <= limit/vectors && intervals*(4*(o.model.States()+4)+8*len(o.caps)+len(o.levers)) <= limit
}

// baseline runs the model without control, which also shows how fine the first mesh must be.
func (o *optimizer) baseline(ctx context.Context) error {
	if err := o.trace.Run(ctx, o.run()); err != nil {
		return fmt.Errorf("without control, %w", err)
	}
	o.uncontrolled = o.burdenCosts(o.trace)
	o.result.ObjectiveWithoutControl = floats.Sum(o.uncontrolled)

	intervals := min(max(64, float64(o.trace.Solver().Statistics().Steps)/10), 1024)
	if period := o.model.Spec.Period; period > 0 {
		intervals = max(intervals, min(6*(o.grid.Stop-o.grid.Start)/period, 4096))
	}
	// The error in the cost goes as the square of the spacing, so a loose tolerance can start coarser.
	intervals = max(intervals*min(math.Sqrt(defaultTolerance/o.tolerance), 1), 8)
	decisions := 0.0
	for _, l := range o.levers {
		if l.DecisionInterval > 0 {
			decisions += (l.stop - l.start) / l.DecisionInterval
		}
	}
	if size := (intervals + min(decisions, mostIntervals)) * float64(len(o.levers)); size <= float64(o.model.Env.Limits.Values) {
		o.first = o.firstMesh(intervals)
	}
	if o.first == nil || !o.fits(o.first.intervals(), o.first.size) {
		return fault.Invalid("controls", "the plan is past the limit of %d values; use fewer controls or decisions", o.model.Env.Limits.Values)
	}
	prices := o.newPrices(o.first)
	burden, effort := floats.Norm(o.uncontrolled, 1), math.Abs(prices.cost(prices.upper, span{0, o.first.size}))
	o.negligibleCost, o.largestCost = 1e-9*cmp.Or(burden, effort, 1), cmp.Or(effort, burden, 1)
	return nil
}

// startingPlan is least effort, full effort, half, or else a random plan of a few phases.
func (o *optimizer) startingPlan(start int) []float64 {
	const phases = 5
	prices := o.newPrices(o.first)
	plan := prices.cheapest()
	random := rand.New(rand.NewPCG(o.Seed, uint64(start)))
	for k, b := range o.first.blocks {
		l, level := &o.levers[k], 1/float64(start)
		for piece := 0; piece < b.pieces() && start > 0; piece++ {
			if start > 2 && (piece == 0 || random.IntN(b.pieces()) < phases) {
				level = random.Float64()
			}
			for group := range b.groups {
				b.values(plan, piece)[group] = min(l.Lower+level*(l.upper-l.Lower), l.upper)
			}
		}
	}
	for _, b := range o.newBudgets(o.first, prices) {
		b.meet(prices, plan)
	}
	return plan
}

// tryStarts solves from each starting plan on the first mesh, and keeps the best.
func (o *optimizer) tryStarts(ctx context.Context) error {
	var (
		mutex          sync.Mutex
		done, bestFrom int
		failures       = make([]error, o.Starts)
		outcomes       = make([]Iteration, o.Starts)
	)
	err := parallel.Each(ctx, o.model.Env.Workers, o.Starts, func(ctx context.Context) func(int) error {
		trace := o.newTrace()
		return func(start int) error {
			c := &candidate{mesh: o.first, plan: o.startingPlan(start)}
			err := o.improve(ctx, trace, c)
			if _, unsolvable := errors.AsType[*engine.UnsolvableError](err); unsolvable {
				failures[start], outcomes[start].Objective = err, math.NaN()
				return nil
			} else if err != nil {
				return err
			}
			mutex.Lock()
			defer mutex.Unlock()
			if outcomes[start] = c.Iteration; o.best == nil || o.better(c, o.best) || !o.better(o.best, c) && start < bestFrom {
				o.best, bestFrom = c, start
			}
			done++
			o.progress(engine.Progress{Stage: "starting plans", Done: done, Total: o.Starts, Best: o.best.Objective})
			return nil
		}
	})
	if err != nil {
		return err
	} else if o.best == nil {
		return fmt.Errorf("from every starting plan, %w", failures[0])
	}
	worst := o.best.Objective
	for _, outcome := range outcomes {
		if o.result.StartObjectives = append(o.result.StartObjectives, outcome.Objective); outcome.Objective > worst && outcome.Violation <= o.tolerance {
			worst = outcome.Objective
		}
	}
	if done < o.Starts {
		o.warn("the model could not be solved under %d of the %d starting plans", o.Starts-done, o.Starts)
	}
	if worst-o.best.Objective > max(10*o.tolerance, 1e-3)*o.best.scale && o.best.status != engine.IterationLimit {
		o.warn("the starting plans disagree: they reach costs from %.6g to %.6g, so there are several local optima. "+
			"This is the best of them; more starts may find a better one", o.best.Objective, worst)
	}
	return nil
}

// better puts feasible plans first, by cost, and then the others by their violation.
func (o *optimizer) better(a, b *candidate) bool {
	if max(a.Violation, b.Violation) > o.tolerance {
		return a.Violation < b.Violation
	}
	return a.Objective < b.Objective
}
