// Package engine holds what the numerical packages beneath it share: the environment that a
// computation runs in, its limits, and the errors and statuses that it reports.
//
// Describe a model with package model or take one from package catalog, then hand it to simulate,
// reproduction, fit, control, equilibrium or sweep. Field names in errors are those of the gRPC API.
package engine

import (
	"cmp"
	"runtime"

	"github.com/rubeola-project/rubeola/engine/internal/cache"
)

// Env is where a computation runs. The zero value uses every core, the default limits, the fastest
// back end and a cache shared by the process.
type Env struct {
	Limits Limits
	// Workers is how many goroutines one computation may use. Results do not depend on it.
	Workers int
	// Interpret runs models on the portable interpreter even where machine code could run.
	Interpret bool
	Cache     *Cache
}

// Limits bound the work that one request may ask for. A zero field takes the default in brackets.
type Limits struct {
	States           int // compartments times groups [50,000]
	Operations       int // nodes in a model's expression graph with its derivatives [4,000,000]
	ExpressionLength int // bytes in one expression [10,000]
	ExpressionDepth  int // nesting of one expression [200]
	Steps            int // solver steps or random events in one run [100,000,000]
	Rows             int // rows in one streamed trajectory or ensemble [100,000,000]
	Values           int // numbers that one call holds in memory for its result [25,000,000]
	Samples          int // samples in a sweep, or replicates in an ensemble [10,000,000]
	Starts           int // starting points of a fit or a control problem [100,000]
}

// Cache keeps compiled models by structure, so that new parameter values cost no compilation.
type Cache cache.LRU

// NewCache returns a cache that holds about the given number of bytes.
func NewCache(bytes int) *Cache { return (*Cache)(cache.New(bytes)) }

// DefaultCacheBytes is the size of the cache that a zero Env uses.
const DefaultCacheBytes = 128 << 20

var sharedCache = NewCache(DefaultCacheBytes)

// WithDefaults returns the environment with every zero field replaced by its default.
func (e Env) WithDefaults() Env {
	l := &e.Limits
	l.States = cmp.Or(l.States, 50_000)
	l.Operations = cmp.Or(l.Operations, 4_000_000)
	l.ExpressionLength = cmp.Or(l.ExpressionLength, 10_000)
	l.ExpressionDepth = cmp.Or(l.ExpressionDepth, 200)
	l.Steps = cmp.Or(l.Steps, 100_000_000)
	l.Rows = cmp.Or(l.Rows, 100_000_000)
	l.Values = cmp.Or(l.Values, 25_000_000)
	l.Samples = cmp.Or(l.Samples, 10_000_000)
	l.Starts = cmp.Or(l.Starts, 100_000)
	if e.Workers <= 0 {
		e.Workers = runtime.GOMAXPROCS(0)
	}
	e.Cache = cmp.Or(e.Cache, sharedCache)
	return e
}
