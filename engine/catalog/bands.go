package catalog

import (
	"fmt"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Tables between two sets of bands are dense, which bounds how many there can be.
const (
	mostBands = 2000
	mostDoses = 20
)

// defaultBands are monthly to 2 years, yearly to 15, and five-yearly to 75.
func defaultBands() (bands []float64) {
	for age := 0.0; age <= 75*12; {
		switch bands = append(bands, age); {
		case age < 24:
			age++
		case age < 15*12:
			age += 12
		default:
			age += 60
		}
	}
	return bands
}

func (a Ages) check() error {
	var faults fault.List
	bands := func(field string, ages []float64) {
		switch {
		case len(ages) > mostBands:
			faults.Add(ageField+field, "has %d bands, past the limit of %d", len(ages), mostBands)
		case len(ages) > 0 && faults.Ascending(ageField+field, ages) && ages[0] != 0:
			faults.Add(ageField+field+"[0]", "must be 0, not %g: each band is given by the age at which it begins", ages[0])
		}
	}
	bands("band_ages", a.Bands)
	bands("contact_ages", a.ContactBands)
	bands("population_ages", a.PopulationBands)

	switch n := len(a.or(a.ContactBands)); {
	case len(a.Contacts) == 0 && len(a.ContactBands) > 0:
		faults.Add(ageField+"contacts", "is required with contact_ages")
	case !system.CheckRows(&faults, ageField+"contacts", a.Contacts, len(a.Contacts)):
	case len(a.Contacts) > 0 && len(a.Contacts) != n:
		faults.Add(ageField+"contacts", "has %d rows for %d bands; give its own bands in contact_ages", len(a.Contacts), n)
	}
	switch n := len(a.or(a.PopulationBands)); {
	case len(a.Population) == 0 && len(a.PopulationBands) == 0:
	case len(a.Population) != n:
		faults.Add(ageField+"population", "has %d values for %d bands; give its own bands in population_ages", len(a.Population), n)
	case faults.Numbers(ageField+"population", a.Population, 0, 1e100) && slices.Max(a.Population) == 0:
		faults.Add(ageField+"population", "must not all be 0")
	}
	if len(a.Doses) > mostDoses {
		faults.Add(ageField+"doses", "has %d doses, past the limit of %d", len(a.Doses), mostDoses)
	}
	for i, dose := range a.Doses {
		field := fault.At(ageField+"doses", i)
		faults.Number(field+".age", dose.Age, 0, a.Bands[len(a.Bands)-1])
		faults.Number(field+".coverage", dose.Coverage, 0, 1)
		switch n := len(dose.EfficacyByBand); {
		case dose.Efficacy != nil && n > 0:
			faults.Add(field+".efficacy", "cannot be given with efficacy_by_band")
		case dose.Efficacy != nil:
			faults.Number(field+".efficacy", *dose.Efficacy, 0, 1)
		case n > 0 && n != len(a.Bands):
			faults.Add(field+".efficacy_by_band", "has %d values for %d bands", n, len(a.Bands))
		default:
			faults.Numbers(field+".efficacy_by_band", dose.EfficacyByBand, 0, 1)
		}
	}
	return faults.Err()
}

// overlaps has a row for each band of from: the share of it that lies in each band of to. An open band
// is taken to end ten years after the later of the two sets' last bands begins.
func overlaps(from, to []float64) [][]float64 {
	top := max(from[len(from)-1], to[len(to)-1])
	top = max(top+120, 1.01*top)
	from, to = append(slices.Clone(from), top), append(slices.Clone(to), top)
	rows := make([][]float64, len(from)-1)
	for i := range rows {
		rows[i] = make([]float64, len(to)-1)
		for j := range rows[i] {
			rows[i][j] = max(min(from[i+1], to[j+1])-max(from[i], to[j]), 0) / (from[i+1] - from[i])
		}
	}
	return rows
}

// rebin moves people from one set of bands to another.
func rebin(people, from, to []float64) []float64 {
	moved := make([]float64, len(to))
	for i, row := range overlaps(from, to) {
		for j, share := range row {
			moved[j] += share * people[i]
		}
	}
	return moved
}

func transpose(rows [][]float64) [][]float64 {
	columns := make([][]float64, len(rows[0]))
	for j := range columns {
		columns[j] = make([]float64, len(rows))
		for i, row := range rows {
			columns[j][i] = row[j]
		}
	}
	return columns
}

// reciprocity warns when the contacts from one band to another are far from those coming back.
func reciprocity(contacts [][]float64, people []float64) []string {
	mismatch := func(contacts [][]float64) float64 {
		var unmatched, total float64
		for i := range contacts {
			for j := range i {
				there, back := people[i]*contacts[i][j], people[j]*contacts[j][i]
				unmatched, total = unmatched+math.Abs(there-back), total+there+back
			}
		}
		return unmatched / max(total, math.SmallestNonzeroFloat64)
	}
	given, transposed := mismatch(contacts), mismatch(transpose(contacts))
	const far = "the contact matrix is far from reciprocal for this population: %.0f%% of contacts between bands are unmatched, and %.0f%% in its transpose"
	switch {
	case given > 0.1 && transposed < 0.75*given:
		return []string{fmt.Sprintf(far+". It may be transposed: a row must be the person who makes the contacts", 100*given, 100*transposed)}
	case given > 0.3:
		return []string{fmt.Sprintf(far+". Check that the matrix and the population belong together, and that it is not transposed", 100*given, 100*transposed)}
	}
	return nil
}
