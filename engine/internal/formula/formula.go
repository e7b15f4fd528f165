// Package formula turns the text of an expression into graph nodes. The parser is expr's; only arithmetic
// is accepted from it, and nothing is ever run.
package formula

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Value is an expression for each group, or one for all of them.
type Value []graph.Node

// At is the expression in a group.
func (v Value) At(group int) graph.Node {
	if len(v) == 1 {
		return v[0]
	}
	return v[group]
}

// Scope gives names their meaning.
type Scope interface {
	Lookup(name string) (Value, error)
	Matrix(name string) ([][]float64, error)
	// Group is the number of a named group.
	Group(name string) (int, error)
	// Delay is x at t − lag, and Integral is its integral since then.
	Delay(x, lag graph.Node) (graph.Node, error)
	Integral(x, lag graph.Node) (graph.Node, error)
}

// Next is the index that means the following group.
const Next = "next"

// Reader reads the expressions of one model.
type Reader struct {
	Graph               *graph.Graph
	Scope               Scope
	Groups              int // at least 1
	MaxLength, MaxDepth int
}

// Read parses an expression.
func (r *Reader) Read(text string) (Value, error) {
	switch {
	case strings.TrimSpace(text) == "":
		return nil, errors.New("needs an expression")
	case len(text) > r.MaxLength:
		return nil, fmt.Errorf("has %d bytes, past the limit of %d on an expression's length", len(text), r.MaxLength)
	case strings.Contains(text, "//") || strings.Contains(text, "/*"): // the parser would skip the rest as a comment
		return nil, fmt.Errorf("syntax error in %q: a single / divides, and there are no comments", text)
	case nesting(text) > r.MaxDepth:
		return nil, r.tooDeep()
	}
	tree, err := parser.Parse(text)
	if located := (*file.Error)(nil); errors.As(err, &located) {
		return nil, fmt.Errorf("syntax error at character %d of %q: %s", located.From+1, text, located.Message)
	} else if err != nil {
		return nil, fmt.Errorf("syntax error in %q: %w", text, err)
	}
	value, err := (&walk{Reader: r, known: map[ast.Node]Value{}}).value(tree.Node, 0)
	if err != nil {
		return nil, fmt.Errorf("in %q: %w", text, err)
	}
	return value, nil
}

func (r *Reader) tooDeep() error {
	return fmt.Errorf("is nested past the limit of %d on an expression's depth", r.MaxDepth)
}

func nesting(text string) (deepest int) {
	depth := 0
	for _, c := range text {
		switch c {
		case '(', '[', '{':
			depth++
			deepest = max(deepest, depth)
		case ')', ']', '}':
			depth--
		}
	}
	return deepest
}

type walk struct {
	*Reader
	known map[ast.Node]Value // the parser shares the middle of a < b < c
}

func (w *walk) value(node ast.Node, depth int) (Value, error) {
	if value, ok := w.known[node]; ok {
		return value, nil
	}
	if depth > w.MaxDepth {
		return nil, w.tooDeep()
	}
	value, err := w.translate(node, depth)
	w.known[node] = value
	return value, err
}

func (w *walk) translate(node ast.Node, depth int) (Value, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return Value{w.Graph.Const(float64(n.Value))}, nil
	case *ast.FloatNode:
		return Value{w.Graph.Const(n.Value)}, nil
	case *ast.IdentifierNode:
		if n.Value == "pi" {
			return Value{w.Graph.Const(math.Pi)}, nil
		}
		return w.Scope.Lookup(n.Value)
	case *ast.UnaryNode:
		return w.apply(unary[n.Operator], n.Operator, depth+1, n.Node)
	case *ast.BinaryNode:
		// A long sum leans left without being nested.
		if _, err := w.value(n.Left, depth); err != nil {
			return nil, err
		}
		return w.apply(binary[n.Operator], n.Operator, depth+1, n.Left, n.Right)
	case *ast.ConditionalNode:
		return w.apply(conditional, "?:", depth+1, n.Cond, n.Exp1, n.Exp2)
	case *ast.MemberNode:
		return w.index(n, depth+1)
	case *ast.BuiltinNode:
		return w.call(n.Name, n.Arguments, depth+1)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return w.call(name.Value, n.Arguments, depth+1)
		}
	}
	return nil, errors.New("only numbers, names, arithmetic, comparisons and functions can be used")
}

// apply works an operation group by group.
func (w *walk) apply(op operation, name string, depth int, operands ...ast.Node) (Value, error) {
	if op == nil {
		return nil, fmt.Errorf("the operator %s cannot be used; there are + - * / ^, comparisons, && || ! ?: and mod(a, b)", name)
	}
	values, length := make([]Value, len(operands)), 1
	for i, operand := range operands {
		var err error
		if values[i], err = w.value(operand, depth); err != nil {
			return nil, err
		}
		if n := len(values[i]); n > 1 && length > 1 && n != length {
			return nil, fmt.Errorf("%s joins %d values with %d", name, length, n)
		}
		length = max(length, len(values[i]))
	}
	result, args := make(Value, length), make([]graph.Node, len(values))
	for group := range result {
		for i, value := range values {
			args[i] = value.At(group)
		}
		var err error
		if result[group], err = op(w.Reader, args); err != nil {
			return nil, err
		}
	}
	return result, nil
}

func (w *walk) index(n *ast.MemberNode, depth int) (Value, error) {
	value, err := w.grouped(n.Node, depth)
	if err != nil {
		return nil, err
	}
	var name string
	switch index := n.Property.(type) {
	case *ast.IdentifierNode:
		name = index.Value
	case *ast.StringNode:
		name = index.Value
	case *ast.IntegerNode:
		name = strconv.Itoa(index.Value)
	case *ast.FloatNode:
		name = strconv.FormatFloat(index.Value, 'g', -1, 64)
	default:
		return nil, errors.New(`an index must be a group's name, in quotes if it has signs, as in I["0-4"]`)
	}
	if name == Next {
		return append(value[1:len(value):len(value)], value[len(value)-1]), nil
	}
	group, err := w.Scope.Group(name)
	if err != nil {
		return nil, err
	}
	return Value{value[group]}, nil
}

// grouped is a value with one expression for each group.
func (w *walk) grouped(node ast.Node, depth int) (Value, error) {
	value, err := w.value(node, depth)
	if err != nil {
		return nil, err
	}
	return spread(value, w.Groups)
}

func spread(value Value, length int) (Value, error) {
	if len(value) != 1 && len(value) != length {
		return nil, fmt.Errorf("%d values stand where %d are needed", len(value), length)
	}
	result := make(Value, length)
	for i := range result {
		result[i] = value.At(i)
	}
	return result, nil
}
