package cli

import (
	"fmt"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func controlReport(result *pb.ControlResult) report {
	r := report{main: "plan"}
	r.sayStatus(result.GetStatus(), result.GetIterations())
	r.warnings = append(r.warnings, result.GetWarnings()...)
	r.say("objective", "Cost with the plan", result.GetObjective(),
		"burden ", readableNumber(result.GetBurdenCost()), ", controls ", readableNumber(result.GetControlCost()))
	r.say("burden_cost", "", result.GetBurdenCost())
	r.say("control_cost", "", result.GetControlCost())
	r.say("objective_without_control", "Cost without control", result.GetObjectiveWithoutControl())
	r.say("cases_averted", "Cases averted", result.CasesAverted)
	r.say("cost_budget_marginal_value", "Value of more budget", result.CostBudgetMarginalValue, "cost saved by one more unit")
	r.say("optimality_residual", "Optimality residual", result.GetOptimalityResidual())
	r.say("mesh_error", "Mesh error", result.GetMeshError())

	var efforts, burdens [][]any
	r.add(newTable("controls", "Controls", "parameter average effort cost budget_marginal_value",
		each(result.GetControlSummaries(), func(c *pb.ControlSummary) []any {
			for _, g := range c.GetGroups() {
				efforts = append(efforts, []any{c.GetParameter(), g.GetGroup(), g.GetAverage(), g.GetShare()})
			}
			return []any{c.GetParameter(), c.GetAverage(), c.GetEffort(), c.GetCost(), c.BudgetMarginalValue}
		})))
	r.add(newTable("burden", "Burden", "output cost cost_without_control note", each(result.GetBurdenSummaries(), func(b *pb.BurdenSummary) []any {
		for _, g := range b.GetGroups() {
			burdens = append(burdens, []any{b.GetOutput(), g.GetGroup(), g.GetTotal(), g.GetTotalWithoutControl()})
		}
		note := ""
		if b.GetTerminal() {
			note = "at the end"
		}
		return []any{b.GetOutput(), b.GetCost(), b.GetCostWithoutControl(), note}
	})))
	r.add(newTable("caps", "Caps", "output limit peak", each(result.GetCapSummaries(), func(c *pb.CapSummary) []any {
		return []any{c.GetOutput(), c.GetLimit(), c.GetPeak()}
	})))
	if len(efforts) > 0 {
		r.add(averagesByGroup(result.GetControlSummaries()))
	} else {
		r.add(planAtAGlance(result))
	}

	plan := timeTable("plan", result.GetTimes(), result.GetControls()...)
	plan.addSeries(result.GetSeries(), "")
	plan.addSeries(result.GetSeriesWithoutControl(), "_without_control")
	r.add(plan)
	r.add(newTable("group_controls", "", "parameter group average share", efforts))
	r.add(newTable("group_burden", "", "output group total total_without_control", burdens))
	if len(result.GetAdjoints()) > 0 {
		r.add(timeTable("adjoints", result.GetTimes(), result.GetAdjoints()...))
	}
	r.add(newTable("history", "", "objective optimality_residual violation intervals", each(result.GetHistory(), func(h *pb.ControlIteration) []any {
		return []any{h.GetObjective(), h.GetOptimalityResidual(), h.GetViolation(), h.GetIntervals()}
	})))
	return r
}

// planAtAGlance is the controls at a few evenly spaced rows, the last among them.
func planAtAGlance(result *pb.ControlResult) table {
	t := timeTable("", result.GetTimes(), result.GetControls()...)
	t.title = "Plan"
	if t.length <= rowsAtAGlance {
		return t
	}
	last := t.length - 1
	stride := (last-1)/(rowsAtAGlance-1) + 1
	t.length = (last-1)/stride + 2
	t.title = fmt.Sprintf("Plan, at %d of its %d times", t.length, last+1)
	for i, c := range t.columns {
		t.columns[i].cell = func(row int) any { return c.cell(min(row*stride, last)) }
	}
	return t
}

// averagesByGroup has a row for each group and a column for each per-group control.
func averagesByGroup(controls []*pb.ControlSummary) table {
	t := table{title: "Average of each control by group"}
	for _, c := range controls {
		groups := c.GetGroups()
		if len(groups) > 0 && t.length == 0 {
			t.length, t.columns = len(groups), []column{{"group", func(row int) any { return groups[row].GetGroup() }}}
		}
		if len(groups) > 0 && len(groups) == t.length {
			t.columns = append(t.columns, column{c.GetParameter(), func(row int) any { return groups[row].GetAverage() }})
		}
	}
	return t
}
