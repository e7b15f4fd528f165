package model

// Schedule is the values of a parameter over time. Before the first time the parameter keeps the model's
// value, and after the last it keeps the last, unless the schedule has a period.
type Schedule struct {
	Parameter     string
	Times, Values []float64
	// Linear joins the values with straight lines, in place of steps.
	Linear bool
	// Period makes the schedule repeat at all times, past and future.
	Period float64
}

// Campaign moves people from one compartment to another in an instant.
type Campaign struct {
	// Name makes the amount a parameter, NAME.fraction or NAME.doses.
	Name           string
	Source, Target string
	// Fraction is the share of the source that is reached, and Doses the number. Set exactly one.
	Fraction, Doses *float64
	// Efficacy is the share of those reached who move. Nil means 1.
	Efficacy *float64
	// Groups are those reached. Empty means all.
	Groups []string
	Timing
}

// Importation adds people to a compartment in an instant.
type Importation struct {
	// Name makes the number a parameter, NAME.count.
	Name   string
	Target string
	// Count is spread over the groups by their size.
	Count  float64
	Groups []string
	Timing
}

// Timing is when something happens: at Time, and if Every is set, again at that spacing.
type Timing struct {
	Time, Every float64
	// Rounds is how many times, when Every is set. Zero means without end.
	Rounds int
}
