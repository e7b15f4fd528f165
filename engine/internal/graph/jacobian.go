package graph

// Entry is one structurally non-zero element of a sparse matrix.
type Entry struct {
	Row, Column int
	Value       Node
}

// Jacobian is a square sparse matrix of derivatives in bordered form.
//
// A sum over many groups, such as a force of infection, would fill the matrix. Each such sum z gets a
// row and column of its own past the n true ones, so that
//
//	| ∂f/∂x  ∂f/∂z |
//	| ∂z/∂x  ∂z/∂z − I |
//
// has about as many entries as the model has terms. Solving with it, and zeros in the added rows of
// the right-hand side, solves with the true Jacobian.
type Jacobian struct {
	Size    int
	Entries []Entry
}

// borderWidth is how many inputs a sum may have before it moves to the border.
const borderWidth = 24

// Jacobian differentiates n outputs with respect to n inputs.
func (g *Graph) Jacobian(outputs, inputs []Node) Jacobian {
	j := Jacobian{Size: len(inputs)}
	needed := g.Needed(outputs)
	uses := make([]int32, len(g.terms))
	for _, n := range needed {
		for _, arg := range g.Args(n) {
			uses[arg]++
		}
	}
	for _, n := range outputs {
		uses[n]++
	}
	rows := make([][]Entry, len(g.terms)) // each node's gradient, by ascending column
	for column, n := range inputs {
		rows[n] = []Entry{{Column: column, Value: One}}
	}
	emit := func(row int, gradient []Entry) {
		for _, e := range gradient {
			j.Entries = append(j.Entries, Entry{row, e.Column, e.Value})
		}
	}
	for _, n := range needed {
		for i, arg := range g.Args(n) {
			rows[n] = g.accumulate(rows[n], n, i, rows[arg])
			if uses[arg] == 1 {
				rows[arg] = nil
			}
		}
		if len(rows[n]) > borderWidth && uses[n] > 1 {
			emit(j.Size, append(rows[n], Entry{Column: j.Size, Value: g.Const(-1)}))
			rows[n] = []Entry{{Column: j.Size, Value: One}}
			j.Size++
		}
	}
	for row, n := range outputs {
		emit(row, rows[n])
	}
	return j
}

// accumulate merges into sum the gradient that reaches n through its operand i.
func (g *Graph) accumulate(sum []Entry, n Node, i int, operand []Entry) []Entry {
	if len(operand) == 0 {
		return sum
	}
	merged := make([]Entry, 0, len(sum)+len(operand))
	for _, e := range operand {
		for len(sum) > 0 && sum[0].Column < e.Column {
			merged, sum = append(merged, sum[0]), sum[1:]
		}
		e.Value = g.chain(n, i, e.Value)
		if len(sum) > 0 && sum[0].Column == e.Column {
			e.Value, sum = g.Add(sum[0].Value, e.Value), sum[1:]
		}
		if e.Value != Zero {
			merged = append(merged, e)
		}
	}
	return append(merged, sum...)
}

// Values lists the entries' expressions.
func (j Jacobian) Values() []Node {
	values := make([]Node, len(j.Entries))
	for i, e := range j.Entries {
		values[i] = e.Value
	}
	return values
}
