package engine

import "strings"

// Fault is one thing wrong with a request.
type Fault struct {
	// Field is the path to the faulty field, such as model.custom.flows[0].rate.
	Field string
	// Problem says what is wrong and, where it can, names the nearest valid choice.
	Problem string
}

// InvalidError lists everything wrong with a request, including work past a limit.
type InvalidError struct {
	Faults []Fault
}

func (e *InvalidError) Error() string {
	lines := make([]string, len(e.Faults))
	for i, fault := range e.Faults {
		lines[i] = fault.Field + ": " + fault.Problem
	}
	return strings.Join(lines, "\n")
}

// UnsolvableError reports a valid request that has no answer, such as a run that blows up or a model
// without a disease-free state. Repeating the request cannot help.
type UnsolvableError struct {
	// Reason says how far the computation came and what to change.
	Reason string
}

func (e *UnsolvableError) Error() string { return e.Reason }
