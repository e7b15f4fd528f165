package report

import (
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// OutsideRun warns of the campaigns and importations that have no round within a run.
func OutsideRun(m *system.Model, grid system.Grid) (warnings []string) {
	for i, event := range m.Events {
		if event.At(event.FirstRound(grid.Start)) > grid.Stop+timeline.Slack(grid.Stop) {
			warnings = append(warnings, m.Transfers[i].Label+" falls outside the run")
		}
	}
	return warnings
}
