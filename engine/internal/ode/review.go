package ode

import (
	"math"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
)

const (
	// Attempts between reviews. A review costs a lane several steps, so a calm fused run has fewer.
	reviewInterval, calmInterval = 32, 256
	// An explicit step is about this much cheaper than a stiff one.
	fusedAdvantage, loopAdvantage = 25, 8
	mostForcedSteps               = 8
)

// reviewer looks at a run every few attempts: for cancellation, the step limit, a collapse of the step
// size, and whether the other method would be cheaper.
type reviewer struct {
	implicit   bool // the next step is the stiff method's
	attempts   int  // up to the end of this countdown
	interval   int  // the countdown's length
	stiffSteps int
	reviewedAt float64
	// suspicion grows while stability holds the explicit steps down. It must reach patience, which doubles
	// whenever the stiff method proves no better.
	suspicion, patience int
	forced              int
	// chatter counts the reviews in a row that look like flipping at a threshold.
	chatter int
}

func (s *Solver) startReviews() {
	s.reviewer = reviewer{implicit: s.problem.Method == engine.Stiff, reviewedAt: s.problem.Start, patience: 3}
	s.restartCountdown(reviewInterval)
}

func (s *Solver) restartCountdown(interval int) {
	s.interval = max(min(interval, s.problem.MaxSteps+1-s.attempts), 1)
	s.attempts += s.interval
	s.frame.Set(s.countdown, float64(s.interval))
}

// Statistics count the steps so far.
func (s *Solver) Statistics() Statistics {
	rejected := int(s.frame.Get(s.rejections))
	return Statistics{s.attempts - int(s.frame.Get(s.countdown)) - rejected, rejected, s.stiffSteps}
}

func smallestStep(t float64) float64 { return 1e-15*math.Abs(t) + 1e-290 }

func (s *Solver) review() error {
	f := s.frame
	if err := s.ctx.Err(); err != nil {
		return err
	}
	t, to := s.Span()
	if f.Get(s.accepted) != 0 {
		t = to
	}
	if s.attempts > s.problem.MaxSteps {
		return fault.Unsolvable("the solver reached its limit of %d steps at t = %g; shorten the run, "+
			"raise solver.max_steps or loosen solver.relative_tolerance", s.problem.MaxSteps, t)
	}
	meanStep := (t - s.reviewedAt) / float64(s.interval)
	s.reviewedAt = t
	if !s.implicit && f.Get(s.proposal) <= smallestStep(t) {
		s.restartCountdown(reviewInterval)
		return s.rescue(t)
	}
	if meanStep > 1e3*smallestStep(t) {
		s.forced = 0
	}
	s.reviewLags(meanStep, s.problem.Stop-t)
	switch {
	case s.thresholds && s.problem.Method != engine.Explicit && s.chatters(meanStep, s.problem.Stop-t):
		f.Set(s.blur, blurTolerances)
		s.chatter = 0
		s.becomeStiff()
	case s.problem.Method == engine.Automatic:
		s.chooseMethod(meanStep, s.problem.Stop-t)
	}
	if s.fused && !s.implicit && s.suspicion+s.forced+s.chatter == 0 {
		s.restartCountdown(min(2*s.interval, calmInterval))
	} else {
		s.restartCountdown(reviewInterval)
	}
	return nil
}

func (s *Solver) chooseMethod(meanStep, remaining float64) {
	advantage := float64(loopAdvantage)
	if s.fused {
		advantage = fusedAdvantage
	}
	switch {
	case s.implicit:
		if meanStep*s.radau.fastestRate < stabilityLimit*advantage && !s.radau.growing() {
			s.implicit, s.suspicion, s.patience = false, 0, 2*s.patience
		}
	case s.stiffness() < 0.6*stabilityLimit:
		s.suspicion = max(s.suspicion-1, 0)
	default:
		s.suspicion += 2
		if s.suspicion >= 2*s.patience && remaining > 100*advantage*meanStep {
			s.becomeStiff()
		}
	}
}

func (s *Solver) becomeStiff() bool {
	if s.implicit = s.stiff() != nil; s.implicit && s.radau != nil {
		s.radau.entered = false
	}
	return s.implicit
}

// stiffness estimates the step size times the fastest rate, from the two stages at the step's end (Hairer
// and Wanner, Solving Ordinary Differential Equations II, section IV.2).
func (s *Solver) stiffness() float64 {
	f := s.frame
	var slopeGap, stateGap float64
	for i, control := range s.equations.Control {
		if control == Free {
			continue
		}
		gap := 0.0
		for j := range stages - 1 {
			gap += (stageWeights[stages-1][j] - stageWeights[stages-2][j]) * f.Get(s.slopes[j]+i)
		}
		size := math.Abs(f.Get(s.start+i)) + smallestSize
		if control != Relative {
			size += s.problem.Absolute / s.problem.Relative
		}
		stateGap = max(stateGap, math.Abs(gap)/size)
		slopeGap = max(slopeGap, math.Abs(f.Get(s.slopes[stages-1]+i)-f.Get(s.slopes[stages-2]+i))/size)
	}
	if stateGap == 0 {
		return 0
	}
	return slopeGap / stateGap
}

// rescue goes on when the explicit step has shrunk to the resolution of time. That happens where a rate
// jumps at a threshold of the state, which a tiny step of Euler's crosses harmlessly; in a very stiff
// problem; and where the solution ends.
func (s *Solver) rescue(t float64) error {
	s.settle()
	s.copySlots(s.start, s.end, s.states)
	if s.forced++; s.forced <= mostForcedSteps && s.force(t) {
		return nil
	}
	if s.problem.Method == engine.Automatic && s.becomeStiff() {
		s.frame.Set(s.proposal, 1e3*smallestStep(t))
		return nil
	}
	return s.stuck(t)
}

// force takes a tiny step of Euler's from a settled state, if that changes nothing by more than the tolerance.
func (s *Solver) force(t float64) bool {
	f := s.frame
	to := min(t+16*smallestStep(t), f.Get(s.stop))
	for i := range s.states {
		x, change := f.Get(s.end+i), (to-t)*f.Get(s.slopes[stages-1]+i)
		if !(math.Abs(change) <= s.problem.Absolute+s.problem.Relative*math.Abs(x)) && s.equations.Control[i] != Free {
			return false
		}
		f.Set(s.state+i, x+change)
	}
	s.evaluate(f, s.rates, to, before)
	for i := range s.states {
		if rate := f.Get(s.result + i); rate-rate != 0 {
			return false
		}
	}
	s.copySlots(s.start, s.end, s.states)
	s.copySlots(s.end, s.state, s.states)
	for j := range stages - 1 {
		s.copySlots(s.slopes[j], s.slopes[stages-1], s.width)
	}
	s.copySlots(s.slopes[stages-1], s.result, s.width)
	f.Set(s.to, to)
	f.Set(s.size, to-t)
	f.Set(s.proposal, 16*smallestStep(t))
	s.dense = &explicitDense
	return true
}

// stuck explains why a settled run cannot go on.
func (s *Solver) stuck(t float64) error {
	fastest, speed := 0, 0.0
	for i := range s.states {
		if v := math.Abs(s.frame.Get(s.slopes[stages-1]+i)) / (math.Abs(s.frame.Get(s.end+i)) + smallestSize); v > speed {
			fastest, speed = i, v
		}
	}
	advice := "The solution may blow up there, or a rate may be undefined just beyond: under a root or a power, write max(x, 0) for an x that reaches zero"
	if s.problem.Method == engine.Explicit {
		advice += ". In case the model is stiff, leave solver.method unset"
	}
	return fault.Unsolvable("the solver cannot pass t = %.9g, where %s is %.4g and changes by %.4g per unit of time. %s",
		t, s.name(fastest), s.frame.Get(s.end+fastest), s.frame.Get(s.slopes[stages-1]+fastest), advice)
}
