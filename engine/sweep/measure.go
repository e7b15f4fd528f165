package sweep

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

const mostColumns = 100_000

var (
	kindNames = [...]string{R0: "r0", Endemic: "endemic", Peak: "peak", PeakTime: "peak_time", Total: "total", Value: "value", FadeOut: "fade_out"}
	// runKinds need a run through time.
	runKinds = []Kind{Peak, PeakTime, Total, Value, FadeOut}
)

// measure is a checked Measure of one output. A Value's columns follow its first, one for each time.
type measure struct {
	kind   Kind
	name   string
	output system.Output
	column int
}

func (s *Study) has(kinds ...Kind) bool {
	return slices.ContainsFunc(s.request.Measures, func(m Measure) bool { return slices.Contains(kinds, m.Kind) })
}

// of lists the measures of some kinds.
func (s *Study) of(kinds ...Kind) []measure {
	return slices.DeleteFunc(slices.Clone(s.measures), func(m measure) bool { return !slices.Contains(kinds, m.kind) })
}

// key names a program that is compiled for some measures.
func key(program string, measures []measure) []string {
	words := []string{"sweep", program}
	for _, m := range measures {
		words = append(words, kindNames[m.kind], m.output.Name)
	}
	return words
}

func (s *Study) checkMeasures(limits engine.Limits, faults *fault.List) {
	r := s.request
	if len(r.Measures) == 0 {
		faults.Add("measures", "needs at least one")
	}
	if t := r.Times; s.has(runKinds...) || t.Start != 0 || t.Stop != 0 || t.Step != 0 || len(t.Points) > 0 {
		s.grid = system.CheckTimes(t, limits.Rows, faults)
	}
	named := map[string]bool{}
	for i, m := range r.Measures {
		field := fault.At("measures", i)
		for _, output := range s.checkMeasure(field, m, faults) {
			name, columns := m.columnName(output.Name), 1
			if m.Kind == Value {
				columns = s.grid.Rows
			}
			if len(s.columns)+columns > mostColumns {
				faults.Add(field, "takes the sweep past the limit of %d columns; use fewer measures or times", mostColumns)
				return
			}
			s.measures = append(s.measures, measure{m.Kind, name, output, len(s.columns)})
			for row := range columns {
				column := name
				if m.Kind == Value {
					column += "@" + strconv.FormatFloat(s.grid.At(row), 'g', 15, 64)
				}
				if named[column] {
					faults.Add(field+".name", "there is a column %q already", column)
					break
				}
				s.columns, named[column] = append(s.columns, column), true
			}
		}
		if faults.Full() {
			return
		}
	}
}

// checkMeasure gives the outputs that a measure reads: one without a name if it needs none.
func (s *Study) checkMeasure(field string, m Measure, faults *fault.List) []system.Output {
	switch {
	case m.Kind < R0 || m.Kind > FadeOut:
		faults.Add(field+".kind", "must be one of %s", strings.Join(kindNames[R0:], ", "))
	case s.model == nil:
	case m.Kind != R0 && m.Kind != FadeOut:
		outputs, err := s.model.Outputs(m.Output)
		faults.Check(field+".output", err)
		return outputs
	case m.Output != "":
		faults.Add(field+".output", "must be empty for %s", kindNames[m.Kind])
	case m.Kind == FadeOut && s.request.Stochastic == nil:
		faults.Add(field+".kind", "fade_out is a matter of chance, so it needs stochastic")
	case !s.model.HasInfection():
		faults.Add(field+".kind", "%s needs a flow with infection set to true", kindNames[m.Kind])
	default:
		return make([]system.Output, 1)
	}
	return nil
}

func (m Measure) columnName(output string) string {
	switch {
	case m.Name != "" && output != m.Output: // one group of I[*]
		return m.Name + output[strings.IndexByte(output, '['):]
	case m.Kind == Value:
		return cmp.Or(m.Name, output)
	case output == "":
		return cmp.Or(m.Name, kindNames[m.Kind])
	}
	return cmp.Or(m.Name, kindNames[m.Kind]+"("+output+")")
}
