package generation

import (
	"context"
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Basic computes R0 for a model's values at the time of each call. An answer depends on those values alone.
type Basic struct {
	// DiseaseFree holds the state of the last call.
	DiseaseFree *steady.DiseaseFree

	model          *system.Model
	forcing        *steady.Forcing
	atInitialState bool
	matrix         *matrix
	monodromy      *monodromy // nil without forcing
}

// NewBasic prepares for R0 at the disease-free state, or at the initial state with the infected cured.
func NewBasic(m *system.Model, forcing *steady.Forcing, atInitialState bool) (*Basic, error) {
	b := &Basic{model: m, forcing: forcing, atInitialState: atInitialState}
	var err error
	if b.matrix, err = newMatrix(m); err != nil {
		return nil, err
	}
	if b.DiseaseFree, err = steady.NewDiseaseFree(m, forcing); err != nil {
		return nil, err
	}
	if forcing.Period > 0 {
		b.monodromy, err = newMonodromy(m, forcing, b.DiseaseFree.Varies && !atInitialState)
	}
	return b, err
}

// Numbers are a model's reproduction numbers.
type Numbers struct {
	R0 float64
	// Averaged is the next-generation figure of the mean rates at the mean disease-free state.
	Averaged float64
}

// Compute finds the disease-free state and R0 there.
func (b *Basic) Compute(ctx context.Context) (Numbers, error) {
	if err := b.settle(ctx, nil); err != nil {
		return Numbers{}, err
	}
	if m := b.model; m.Spec.Name == "" && len(m.Spec.InitialState) == 0 && m.Population(b.DiseaseFree.State) == 0 && m.HasSusceptibles() {
		return Numbers{}, fault.Invalid("model.initial_state", "is required, since nobody is born into this model")
	}
	averaged, err := b.averaged(ctx)
	if err != nil || b.monodromy == nil || averaged == 0 {
		return Numbers{averaged, averaged}, err
	}
	w, err := b.monodromy.threshold(ctx, b.DiseaseFree.State, 1/averaged)
	return Numbers{1 / w, averaged}, err
}

func (b *Basic) settle(ctx context.Context, near *steady.DiseaseFree) error {
	if b.atInitialState {
		return b.DiseaseFree.Cure()
	}
	return b.DiseaseFree.Find(ctx, near)
}

func (b *Basic) averaged(ctx context.Context) (float64, error) {
	return b.matrix.radius(b.DiseaseFree.Mean, func(mean *steady.Mean, visit func(float64)) error {
		return mean.Over(ctx, b.forcing, b.matrix.frame, visit)
	})
}

// response is, for values close to those that base has just computed, a smooth function of them that
// changes in proportion to ln R0. Under forcing it is the growth at base's threshold, which spares a search.
func (b *Basic) response(ctx context.Context, base *Basic, r0 float64) (float64, error) {
	if err := b.settle(ctx, base.DiseaseFree); err != nil {
		return 0, err
	}
	if b.monodromy == nil {
		radius, err := b.averaged(ctx)
		return math.Log(radius), err
	}
	copy(b.monodromy.vector, base.monodromy.vector)
	return b.monodromy.growth(ctx, b.DiseaseFree.State, 1/r0)
}
