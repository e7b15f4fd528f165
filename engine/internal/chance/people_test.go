package chance_test

import (
	"math"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
)

func still(people float64) *model.Model {
	return testmodel.New(nil, testmodel.Values{"S": people, "V": 0}, "S -> V: 0")
}

func grouped(m *model.Model) *model.Model {
	m.Groups, m.GroupSizes = []string{"young", "old"}, []float64{1, 3}
	return m
}

func TestACampaignReachesEachPersonByChance(t *testing.T) {
	for _, c := range []struct{ people, fraction float64 }{{10, 0.5}, {1000, 0.3}, {1e9, 0.6}, {1e6, 1e-6}, {400, 0.003}} {
		m := still(c.people)
		m.Campaigns = []model.Campaign{{Source: "S", Target: "V", Fraction: &c.fraction, Efficacy: new(0.8), Timing: model.Timing{Time: 1, Every: 1}}}
		missed := 1 - 0.8*c.fraction // by one round; that at the last instant counts too
		run(t, until(m, 2), engine.ExactOrLeaping, 10_000).expectBinomial(t, "V", c.people, 1-missed*missed, 0)
	}
}

func TestDosesAreSharedAmongGroups(t *testing.T) {
	m := grouped(still(100))
	m.Campaigns = []model.Campaign{{Source: "S", Target: "V", Doses: new(10.0)}}
	r := run(t, until(m, 1, "V", "V[young]"), engine.ExactOrLeaping, 4000)
	r.expect(t, "V", 10, 0, 0)
	r.expect(t, "V[young]", 2.5, 0.5, 0)

	m.Campaigns[0].Doses, m.Campaigns[0].Efficacy = new(500.0), new(0.9)
	r = run(t, until(m, 1), engine.ExactOrLeaping, 4000)
	r.expectBinomial(t, "V", 100, 0.9, 0)
	r.expectWarning(t, "more doses than there were people")
}

func TestImportationsAreWholeAndRightOnAverage(t *testing.T) {
	m := grouped(still(0))
	m.Importations = []model.Importation{
		{Target: "S", Count: 1, Timing: model.Timing{Every: 1, Rounds: 8}},
		{Target: "V", Count: 0.3, Timing: model.Timing{Time: 0.5, Every: 1}},
		{Name: "late", Target: "V", Count: 1, Timing: model.Timing{Time: 11}},
	}
	r := run(t, until(m, 10, "S", "S[old]", "V"), engine.ExactOrLeaping, 4000)
	r.expect(t, "S", 8, 0, 0)
	r.expectBinomial(t, "S[old]", 8, 0.75, 0)
	r.expectBinomial(t, "V", 10, 0.3, 0)
	r.expectWarning(t, "late falls outside the run")
}

func TestAnImportedCaseStartsAnOutbreak(t *testing.T) {
	m := testmodel.Outbreak(1e6, 0, 2)
	m.Importations = []model.Importation{{Target: "I", Count: 2, Timing: model.Timing{Time: 50}}}
	if r := run(t, until(m, 60), engine.ExactOrLeaping, 2000); math.Abs(*r.FadeOut-0.25) > 4*math.Sqrt(0.25*0.75/2000) {
		t.Errorf("two cases faded out with chance %g, want 0.25", *r.FadeOut)
	}
}

func TestATotalIsSpreadOverGroupsInWholePeople(t *testing.T) {
	m := grouped(testmodel.New(nil, testmodel.Values{"X": 1}, "X ->: X # deaths"))
	r := run(t, until(m, 100, "deaths", "deaths[*]"), engine.ExactOrLeaping, 4000)
	r.expect(t, "deaths", 1, 0, 0)
	r.expectBinomial(t, "deaths[young]", 1, 0.25, 0)
	r.expectBinomial(t, "deaths[old]", 1, 0.75, 0)
}

func TestAnEndemicStartIsRounded(t *testing.T) {
	m := testmodel.New(nil, testmodel.Values{"S": 100, "I": 1}, "-> S: 100", "S ->: 0.1 * S", "S => I: 0.003 * S * I", "I ->: I")
	m.StartEndemic = true
	request := until(m, 0)
	request.Times = engine.Times{Points: []float64{0}}
	r := run(t, request, engine.ExactOrLeaping, 4000)
	r.expect(t, "S", 1000.0/3, math.Sqrt(2)/3, 0)
	r.expectWarning(t, "rounds up or down")
}
