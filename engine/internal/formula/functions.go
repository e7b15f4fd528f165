package formula

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/internal/spelling"
)

type (
	node      = graph.Node
	operation func(r *Reader, x []node) (node, error)
)

func pure(f func(g *graph.Graph, x []node) node) operation {
	return func(r *Reader, x []node) (node, error) { return f(r.Graph, x), nil }
}

func direct(op graph.Op) operation {
	return pure(func(g *graph.Graph, x []node) node { return g.Apply(op, x...) })
}

func swapped(op graph.Op) operation {
	return pure(func(g *graph.Graph, x []node) node { return g.Apply(op, x[1], x[0]) })
}

func not(g *graph.Graph, x node) node { return g.Apply(graph.Equal, x, graph.Zero) }

// truth is 1 where x is not 0.
func truth(g *graph.Graph, x node) node {
	if op := g.Op(x); op.Jumps() && op != graph.Floor {
		return x
	}
	return not(g, not(g, x))
}

var (
	conditional = direct(graph.Select)
	negation    = pure(func(g *graph.Graph, x []node) node { return not(g, x[0]) })
	and         = pure(func(g *graph.Graph, x []node) node { return g.Mul(truth(g, x[0]), truth(g, x[1])) })
	or          = pure(func(g *graph.Graph, x []node) node { return g.Apply(graph.Max, truth(g, x[0]), truth(g, x[1])) })

	unary = map[string]operation{
		"-": direct(graph.Neg), "+": pure(func(_ *graph.Graph, x []node) node { return x[0] }), "!": negation, "not": negation,
	}
	binary = map[string]operation{
		"+": direct(graph.Add), "-": direct(graph.Sub), "*": direct(graph.Mul), "/": direct(graph.Div),
		"^": direct(graph.Pow), "**": direct(graph.Pow),
		"<": direct(graph.Less), "<=": direct(graph.LessEqual), ">": swapped(graph.Less), ">=": swapped(graph.LessEqual),
		"==": direct(graph.Equal),
		"!=": pure(func(g *graph.Graph, x []node) node { return not(g, g.Apply(graph.Equal, x...)) }),
		"&&": and, "and": and, "||": or, "or": or,
	}
)

const twoOrMore = -1

// functions without an operation work across groups.
var functions = map[string]struct {
	arguments int
	operation operation
}{
	"abs": {1, direct(graph.Abs)}, "sqrt": {1, direct(graph.Sqrt)}, "exp": {1, direct(graph.Exp)},
	"log": {1, direct(graph.Log)}, "log10": {1, logarithm(10)}, "log2": {1, logarithm(2)}, "pow": {2, direct(graph.Pow)},
	"sin": {1, direct(graph.Sin)}, "cos": {1, direct(graph.Cos)},
	"tan":  {1, pure(func(g *graph.Graph, x []node) node { return g.Div(g.Apply(graph.Sin, x...), g.Apply(graph.Cos, x...)) })},
	"sinh": {1, pure(func(g *graph.Graph, x []node) node { return g.Mul(g.Apply(graph.Tanh, x...), cosh(g, x)) })},
	"cosh": {1, pure(cosh)}, "tanh": {1, direct(graph.Tanh)},
	"min":   {twoOrMore, pure(func(g *graph.Graph, x []node) node { return g.Reduce(graph.Min, x) })},
	"max":   {twoOrMore, pure(func(g *graph.Graph, x []node) node { return g.Reduce(graph.Max, x) })},
	"floor": {1, direct(graph.Floor)},
	"ceil":  {1, pure(func(g *graph.Graph, x []node) node { return g.Neg(g.Apply(graph.Floor, g.Neg(x[0]))) })},
	"mod": {2, pure(func(g *graph.Graph, x []node) node {
		return g.Sub(x[0], g.Mul(x[1], g.Apply(graph.Floor, g.Div(x[0], x[1]))))
	})},
	"delay":    {2, func(r *Reader, x []node) (node, error) { return r.Scope.Delay(x[0], x[1]) }},
	"integral": {2, func(r *Reader, x []node) (node, error) { return r.Scope.Integral(x[0], x[1]) }},
	"sum":      {arguments: 1}, "sum_before": {arguments: 1}, "dot": {arguments: 2},
}

func logarithm(base float64) operation {
	return pure(func(g *graph.Graph, x []node) node { return g.Div(g.Apply(graph.Log, x...), g.Const(math.Log(base))) })
}

func cosh(g *graph.Graph, x []node) node {
	return g.Scale(0.5, g.Add(g.Apply(graph.Exp, x[0]), g.Apply(graph.Exp, g.Neg(x[0]))))
}

func (w *walk) call(name string, arguments []ast.Node, depth int) (Value, error) {
	f, ok := functions[name]
	switch {
	case !ok:
		return nil, fmt.Errorf("unknown function %q; %s", name, spelling.Hint(name, slices.Sorted(maps.Keys(functions))))
	case f.arguments == twoOrMore && len(arguments) < 2:
		return nil, fmt.Errorf("%s needs two or more arguments", name)
	case f.arguments != twoOrMore && len(arguments) != f.arguments:
		return nil, fmt.Errorf("%s needs %d argument(s), not %d", name, f.arguments, len(arguments))
	case f.operation != nil:
		return w.apply(f.operation, name, depth, arguments...)
	case name == "dot":
		return w.dot(arguments, depth)
	}
	terms, err := w.grouped(arguments[0], depth)
	if err != nil {
		return nil, err
	}
	if name == "sum" {
		return Value{w.Graph.Sum(terms)}, nil
	}
	running := graph.Zero
	for i, term := range terms {
		terms[i], running = running, w.Graph.Add(running, term)
	}
	return terms, nil
}

func (w *walk) dot(arguments []ast.Node, depth int) (Value, error) {
	name, ok := arguments[0].(*ast.IdentifierNode)
	if !ok {
		return nil, errors.New("the first argument of dot must be the name of a matrix")
	}
	rows, err := w.Scope.Matrix(name.Value)
	if err != nil {
		return nil, err
	}
	x, err := w.value(arguments[1], depth)
	if err == nil {
		x, err = spread(x, len(rows[0]))
	}
	if err != nil {
		return nil, err
	}
	product := make(Value, len(rows))
	for i, row := range rows {
		var terms []node
		for j, entry := range row {
			if entry != 0 {
				terms = append(terms, w.Graph.Scale(entry, x[j]))
			}
		}
		product[i] = w.Graph.Sum(terms)
	}
	return product, nil
}

// Reserved reports whether a name means something already, so that a model cannot use it.
func Reserved(name string) bool {
	return slices.Contains([]string{
		"t", "pi", "and", "or", "not", "in", "if", "else", "let", "nil", "true", "false",
		"matches", "contains", "startsWith", "endsWith",
	}, name)
}
