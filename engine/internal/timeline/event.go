package timeline

import "math"

// Event is the times at which one of a model's jumps happens.
type Event struct {
	Jump        int
	Time, Every float64
	Rounds      int // 0 for no end
}

// Slack is how far apart two times near t may be and still count as one. Times that users mean to be
// equal, such as 3 × 0.1 and 0.3, differ by rounding.
func Slack(t float64) float64 { return 4e-15 * math.Abs(t) }

// FirstRound is the number of the first round at or after t.
func (e Event) FirstRound(t float64) int {
	t -= Slack(t)
	switch {
	case e.Time >= t:
		return 0
	case e.Every == 0:
		return 1
	}
	return int(min(math.Ceil((t-e.Time)/e.Every), 1<<53))
}

// At is the time of a round, or +Inf when there is no such round.
func (e Event) At(round int) float64 {
	if round > 0 && e.Every == 0 || e.Rounds > 0 && round >= e.Rounds {
		return math.Inf(1)
	}
	return e.Time + float64(round)*e.Every
}
