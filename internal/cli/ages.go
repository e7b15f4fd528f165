package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/rubeola-project/rubeola/internal/request"
	sheet "github.com/rubeola-project/rubeola/internal/table"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

const monthsPerYear = 12

// ageFiles are the flags that bring tables into an age_structured model.
type ageFiles struct {
	contacts, population ageFile
	transpose            bool
}

// ageFile is a table with a row for each age band.
type ageFile struct {
	field    string // of the model, and the flag that names the file
	agesFlag string
	path     string
	years    string // the value of agesFlag
}

func addAgeFiles(flags *pflag.FlagSet) addition {
	a := &ageFiles{
		contacts:   ageFile{field: "contacts", agesFlag: "contact-ages"},
		population: ageFile{field: "population", agesFlag: "population-ages"},
	}
	a.contacts.declare(flags, "contact matrix")
	flags.BoolVar(&a.transpose, "transpose-contacts", false, "the matrix has a column, not a row, for the person who makes the contacts")
	a.population.declare(flags, "population by age")
	return addition{prepare: a.prepare}
}

func (f *ageFile) declare(flags *pflag.FlagSet, what string) {
	flags.StringVar(&f.path, f.field, "", "take age_structured's "+what+" from a CSV or xlsx `FILE`")
	flags.StringVar(&f.years, f.agesFlag, "", "the `YEARS` of age at which that file's bands begin: 0,5,18,65 or 0,5,...")
}

func (a *ageFiles) prepare(_ context.Context, c *call) error {
	model := c.model().GetAgeStructured()
	for _, f := range []ageFile{a.contacts, a.population} {
		switch {
		case f.path == "" && f.years != "":
			return usagef("--%s needs --%s FILE", f.agesFlag, f.field)
		case f.path != "" && model == nil:
			return usagef("--%s is for the age_structured model", f.field)
		case f.path != "":
			c.input.imports = append(c.input.imports, importedFile{f.path, f.claim})
		}
	}
	if a.transpose && a.contacts.path == "" {
		return usagef("--transpose-contacts needs --contacts FILE")
	}
	if a.population.path != "" {
		population, err := readTable(a.population.path, sheet.ReadPopulation)
		if err != nil {
			return err
		}
		model.Population = population.People
		model.PopulationAges, err = a.population.ages(c, len(population.People), inMonths(population.Ages), model.PopulationAges, model.BandAges)
		if err != nil {
			return err
		}
	}
	if a.contacts.path != "" {
		return a.readContacts(c, model)
	}
	return nil
}

func (a *ageFiles) readContacts(c *call, model *pb.AgeStructured) error {
	contacts, err := readTable(a.contacts.path, sheet.ReadContacts)
	if err != nil {
		return err
	}
	model.Contacts = &pb.Matrix{}
	for i, row := range contacts.Rows {
		if a.transpose {
			row = make([]float64, len(row))
			for j, other := range contacts.Rows {
				row[j] = other[i]
			}
		}
		model.Contacts.Rows = append(model.Contacts.Rows, &pb.Vector{Values: row})
	}
	model.ContactAges, err = a.contacts.ages(c, len(contacts.Rows), inMonths(contacts.Ages), model.ContactAges, model.BandAges, model.PopulationAges)
	if _, overridden := c.model().GetOverrides()["transmission_rate"]; err == nil && model.TransmissionRate == nil && !overridden {
		writeWarnings(c.notes, []string{"the default transmission_rate suits the default matrix, not this one; " +
			"R0 is proportional to it, so set it to give the R0 that you expect"})
	}
	return err
}

// ages returns the months at which a file's bands begin. They come from the flag, or else the file's
// labels, or else the first of the request's lists of ages that has the right length.
func (f ageFile) ages(c *call, bands int, labels []float64, inRequest ...[]float64) ([]float64, error) {
	if f.years != "" {
		years, err := parseAges(f.years, bands)
		if err != nil {
			return nil, usagef("--%s: %w", f.agesFlag, err)
		}
		return inMonths(years), nil
	}
	if labels != nil {
		return labels, nil
	}
	if bands == 1 {
		return []float64{0}, nil
	}
	for _, ages := range inRequest {
		if len(ages) == bands {
			c.note("%s gives no ages, so its %d bands take those of the request or the population, the last from %s years",
				f.path, bands, readableNumber(ages[bands-1]/monthsPerYear))
			return ages, nil
		}
	}
	return nil, usagef("%s has %d age bands and does not say where they begin; give --%s, as in 0,5,... for five-year bands or 0,1,... for single years",
		f.path, bands, f.agesFlag)
}

// parseAges reads a list of ages. One that ends in "..." goes on at its last step.
func parseAges(list string, bands int) ([]float64, error) {
	list, continues := strings.CutSuffix(strings.TrimSpace(list), "...")
	var ages []float64
	for word := range strings.SplitSeq(strings.TrimRight(list, ", "), ",") {
		age, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number of years", word)
		}
		if n := len(ages); n == 0 && age != 0 || n > 0 && !(age > ages[n-1]) {
			return nil, errors.New("the ages must start at 0 and rise")
		}
		ages = append(ages, age)
	}
	for n := len(ages); continues && n > 1 && n < bands; n++ {
		ages = append(ages, 2*ages[n-1]-ages[n-2])
	}
	if len(ages) != bands {
		return nil, fmt.Errorf("%s given, but the file has %s", counted(uint32(len(ages)), "age"), counted(uint32(bands), "band"))
	}
	return ages, nil
}

func inMonths(years []float64) []float64 {
	months := slices.Clone(years)
	for i := range months {
		months[i] *= monthsPerYear
	}
	return months
}

func (f ageFile) claim(fault *request.Fault) {
	if strings.HasPrefix(fault.Field, "model.age_structured."+strings.TrimSuffix(f.field, "s")) {
		fault.Place = request.Place{Source: f.path}
	}
}
