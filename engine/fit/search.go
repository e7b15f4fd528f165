package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
)

// Outcome is where the search from one start ended. The zero value is a start that failed.
type Outcome struct {
	Status     engine.Convergence
	Iterations int
	// Cost is the negative log-likelihood at the Values of the unknowns.
	Cost   float64
	Values []float64
}

func (o Outcome) failed() bool { return o.Status == 0 }

func (s *Study) search(ctx context.Context, first, count int, progress func(engine.Progress)) ([]Outcome, error) {
	outcomes := make([]Outcome, count)
	tally := newTally("search", count, progress)
	err := s.eachDescent(ctx, count, func(d *descent, i int) error {
		outcomes[i], _ = d.explore(first + i) // a start that fails is only counted
		tally.add(outcomes[i])
		return d.ctx.Err()
	})
	return outcomes, err
}

// tally reports progress from many workers, one call at a time.
type tally struct {
	sync.Mutex
	engine.Progress
	report func(engine.Progress)
}

func newTally(stage string, total int, report func(engine.Progress)) *tally {
	t := &tally{Progress: engine.Progress{Stage: stage, Total: total, Best: math.NaN()}, report: report}
	if report != nil {
		report(t.Progress)
	}
	return t
}

func (t *tally) add(o Outcome) {
	if t.report == nil {
		return
	}
	t.Lock()
	defer t.Unlock()
	if t.Done++; !o.failed() && !(t.Best <= o.Cost) {
		t.Best = o.Cost
	}
	t.report(t.Progress)
}

// basin is the starts that reached one value of the cost. Its outcome is the best of theirs.
type basin struct {
	Outcome
	// ends has the values at which each of those starts ended.
	ends [][]float64
}

// group gathers basins that are the same, and returns the best few.
func (s *Study) group(basins []basin) []basin {
	const mostKept = 64
	slices.SortStableFunc(basins, func(a, b basin) int { return cmp.Compare(a.Cost, b.Cost) })
	var groups []basin
	for _, b := range basins {
		if i := slices.IndexFunc(groups, func(g basin) bool { return s.same(g.Outcome, b.Outcome) }); i >= 0 {
			groups[i].ends = append(groups[i].ends, b.ends...)
		} else if len(groups) < mostKept {
			groups = append(groups, b)
		}
	}
	return groups
}

// indistinct is a difference of log-likelihood that means nothing.
const indistinct = 0.01

func (s *Study) same(a, b Outcome) bool {
	if math.Abs(a.Cost-b.Cost) <= indistinct+1e-6*math.Abs(a.Cost) {
		return true
	}
	for j, x := range a.Values {
		if math.Abs(x-b.Values[j]) > 1e-3*math.Abs(x) {
			return false
		}
	}
	return true
}

// refine groups the outcomes, and takes those that could be best to the request's tolerance.
func (s *Study) refine(ctx context.Context, outcomes []Outcome) ([]basin, error) {
	const mostRefined, margin = 8, 2
	var basins []basin
	for _, o := range outcomes {
		if !o.failed() {
			basins = append(basins, basin{o, [][]float64{o.Values}})
		}
	}
	basins = s.group(basins)
	var refined []basin
	// The best may prove to be artefacts of the loose tolerance, so the next in line then get their turn.
	for best := math.Inf(1); len(basins) > 0 && basins[0].Cost < best; {
		count := 1
		for count < min(len(basins), mostRefined) && basins[count].Cost < basins[0].Cost+margin+1e-3*math.Abs(basins[0].Cost) {
			count++
		}
		err := s.eachDescent(ctx, count, func(d *descent, i int) error {
			b := &basins[i]
			d.moveTo(b.Values)
			status, iterations, _ := d.descend(stage{share: 1, tolerance: s.settings.Relative, goal: 1e-9, iterations: s.iterations - b.Iterations, close: true})
			if b.Cost-d.cost > 1 { // its starts had all stopped short, so where they did tells nothing
				b.ends = slices.Repeat([][]float64{slices.Clone(d.x)}, len(b.ends))
			}
			b.Outcome = Outcome{status, b.Iterations + iterations, d.cost, slices.Clone(d.x)}
			return d.ctx.Err()
		})
		if err != nil {
			return nil, err
		}
		for _, b := range basins[:count] {
			if !b.failed() {
				refined, best = append(refined, b), min(best, b.Cost)
			}
		}
		basins = basins[count:]
	}
	if len(refined) == 0 {
		return nil, s.explainFailure(ctx)
	}
	return s.group(append(refined, basins...)), nil
}

// explainFailure says why no start came to anything, by running the first again.
func (s *Study) explainFailure(ctx context.Context) error {
	return s.eachDescent(ctx, 1, func(d *descent, _ int) error {
		_, err := d.explore(0)
		if err == nil {
			err = d.begin(stage{share: 1, tolerance: s.settings.Relative})
		}
		if _, unsolvable := errors.AsType[*engine.UnsolvableError](err); unsolvable || err == nil {
			return fault.Unsolvable("the model could not be solved from any of the %d starts; narrow the bounds. From the first, %v", s.starts, err)
		}
		return err
	})
}
