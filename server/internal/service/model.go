package service

import (
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// toModel converts the field "model". The engine checks the result.
func toModel(m *pb.Model) (*model.Model, error) {
	spec, err := toEquations(m)
	if err != nil {
		return nil, err
	}
	spec.InitialState, spec.StartEndemic, spec.Overrides = m.GetInitialState(), m.GetStartEndemic(), m.GetOverrides()
	for i, s := range m.GetSchedules() {
		if _, known := pb.Interpolation_name[int32(s.GetInterpolation())]; !known {
			return nil, invalid(fmt.Sprintf("model.schedules[%d].interpolation", i), "must be step or linear")
		}
		spec.Schedules = append(spec.Schedules, model.Schedule{
			Parameter: s.GetParameter(), Times: s.GetTimes(), Values: s.GetValues(), Period: s.GetPeriod(),
			Linear: s.GetInterpolation() == pb.Interpolation_INTERPOLATION_LINEAR,
		})
	}
	for _, c := range m.GetCampaigns() {
		campaign := model.Campaign{
			Name: c.GetName(), Source: c.GetSource(), Target: c.GetTarget(), Efficacy: c.Efficacy, Groups: c.GetGroups(),
			Timing: model.Timing{Time: c.GetTime(), Every: c.GetEvery(), Rounds: int(c.GetRounds())},
		}
		switch amount := c.GetAmount().(type) {
		case *pb.Campaign_Fraction:
			campaign.Fraction = &amount.Fraction
		case *pb.Campaign_Doses:
			campaign.Doses = &amount.Doses
		}
		spec.Campaigns = append(spec.Campaigns, campaign)
	}
	for _, i := range m.GetImportations() {
		spec.Importations = append(spec.Importations, model.Importation{
			Name: i.GetName(), Target: i.GetTarget(), Count: i.GetCount(), Groups: i.GetGroups(),
			Timing: model.Timing{Time: i.GetTime(), Every: i.GetEvery(), Rounds: int(i.GetRounds())},
		})
	}
	return spec, nil
}

func toEquations(m *pb.Model) (*model.Model, error) {
	var (
		spec  *model.Model
		typed proto.Message
		err   error
	)
	switch kind := m.GetKind().(type) {
	case *pb.Model_LogisticSeir:
		spec, typed = catalog.LogisticSEIR(), kind.LogisticSeir
	case *pb.Model_SeasonalSeir:
		spec, typed = catalog.SeasonalSEIR(), kind.SeasonalSeir
	case *pb.Model_WaningImmunity:
		spec, typed = catalog.WaningImmunity(), kind.WaningImmunity
	case *pb.Model_TwoDose:
		spec, typed = catalog.TwoDose(), kind.TwoDose
	case *pb.Model_ContactNetwork:
		typed = kind.ContactNetwork
		spec, err = toNetwork(kind.ContactNetwork)
	case *pb.Model_AgeStructured:
		typed = kind.AgeStructured
		spec, err = catalog.AgeStructured(toAges(kind.AgeStructured))
	case *pb.Model_Custom:
		return toCustom(kind.Custom)
	default:
		err = invalid("model", "is required, with one of logistic_seir, seasonal_seir, waning_immunity, contact_network, two_dose, age_structured and custom")
	}
	if err != nil {
		return nil, err
	}
	// A typed field sets the parameter of its own name.
	message := typed.ProtoReflect()
	fields := message.Descriptor().Fields()
	for i, p := range spec.Parameters {
		if field := fields.ByName(protoreflect.Name(p.Name)); field != nil && !p.Internal && message.Has(field) {
			if p.ByGroup != nil {
				return nil, invalid("model."+spec.Name+"."+p.Name, "cannot be given with its values in by_band")
			}
			spec.Parameters[i].Value = message.Get(field).Float()
		}
	}
	return spec, nil
}

func toNetwork(n *pb.ContactNetwork) (*model.Model, error) {
	if n == nil {
		n = &pb.ContactNetwork{}
	}
	if n.MaxDegree != nil && n.GetMaxDegree() == 0 {
		return nil, invalid("model.contact_network.max_degree", "must be 1 or more, not 0")
	}
	return catalog.ContactNetwork(catalog.Degrees{
		PoissonMean: n.PoissonMean, PowerLawExponent: n.PowerLawExponent, Probabilities: n.GetDegreeProbabilities(), Max: int(n.GetMaxDegree()),
	})
}

func toAges(a *pb.AgeStructured) catalog.Ages {
	ages := catalog.Ages{
		Bands: a.GetBandAges(), ByBand: map[string][]float64{}, Contacts: toRows(a.GetContacts()), ContactBands: a.GetContactAges(),
		Population: a.GetPopulation(), PopulationBands: a.GetPopulationAges(), MassAction: a.GetMassAction(),
	}
	for name, values := range a.GetByBand() {
		ages.ByBand[name] = values.GetValues()
	}
	for _, d := range a.GetDoses() {
		ages.Doses = append(ages.Doses, catalog.Dose{
			Age: d.GetAge(), Coverage: d.GetCoverage(), Efficacy: d.Efficacy, EfficacyByBand: d.GetEfficacyByBand(),
		})
	}
	return ages
}

func toCustom(c *pb.CustomModel) (*model.Model, error) {
	if _, known := pb.TimeUnit_name[int32(c.GetTimeUnit())]; !known {
		return nil, invalid("model.custom.time_unit", "must be day, week, month or year")
	}
	spec := &model.Model{
		TimeUnit: model.TimeUnit(c.GetTimeUnit()), Period: c.GetPeriod(),
		Groups: c.GetGroups(), GroupSizes: c.GetGroupSizes(), Infected: c.GetInfected(),
	}
	for _, name := range c.GetCompartments() {
		spec.Compartments = append(spec.Compartments, model.Compartment{Name: name})
	}
	for _, name := range slices.Sorted(maps.Keys(c.GetParameters())) {
		spec.Parameters = append(spec.Parameters, model.Parameter{Name: name, Value: c.GetParameters()[name]})
	}
	for _, name := range slices.Sorted(maps.Keys(c.GetGroupParameters())) {
		spec.Parameters = append(spec.Parameters, model.Parameter{Name: name, ByGroup: append([]float64{}, c.GetGroupParameters()[name].GetValues()...)})
	}
	for _, name := range slices.Sorted(maps.Keys(c.GetDefinitions())) {
		spec.Definitions = append(spec.Definitions, model.Definition{Name: name, Expression: c.GetDefinitions()[name]})
	}
	for _, name := range slices.Sorted(maps.Keys(c.GetMatrices())) {
		spec.Matrices = append(spec.Matrices, model.Matrix{Name: name, Rows: toRows(c.GetMatrices()[name])})
	}
	for _, f := range c.GetFlows() {
		spec.Flows = append(spec.Flows, model.Flow{
			Source: f.GetSource(), Target: f.GetTarget(), Rate: f.GetRate(), Name: f.GetName(), Infection: f.GetInfection(), Groups: f.GetGroups(),
		})
	}
	return spec, nil
}
