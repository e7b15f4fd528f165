package control

import "math"

// prices are, for each value of a plan, its bounds and the coefficients of its cost and effort.
type prices struct {
	lower, upper      []float64
	quadratic, linear []float64 // of ½u² and of u
	time              []float64 // its length times its group's share
	discountedTime    []float64
}

func (p *problem) newPrices(m *mesh) *prices {
	c := &prices{}
	for _, v := range []*[]float64{&c.lower, &c.upper, &c.quadratic, &c.linear, &c.time, &c.discountedTime} {
		*v = make([]float64, m.size)
	}
	for k, b := range m.blocks {
		l := &p.levers[k]
		for piece := range b.pieces() {
			from, to := b.edges[piece], b.edges[piece+1]
			discounted := p.discounted(from, to)
			for group, share := range l.shares {
				i := b.offset + piece*b.groups + group
				c.lower[i], c.upper[i], c.time[i], c.discountedTime[i] = l.Lower, l.upper, share*(to-from), share*discounted
				c.quadratic[i], c.linear[i] = l.Weight*c.discountedTime[i], l.LinearWeight*c.discountedTime[i]
			}
		}
	}
	return c
}

// span is some consecutive values of a plan.
type span struct{ from, to int }

func (b *block) span() span { return span{b.offset, b.offset + b.pieces()*b.groups} }

func (c *prices) cost(plan []float64, s span) (cost float64) {
	for i := s.from; i < s.to; i++ {
		cost += plan[i] * (c.linear[i] + c.quadratic[i]*plan[i]/2)
	}
	return cost
}

func (c *prices) effort(plan []float64, s span) (effort float64) {
	for i := s.from; i < s.to; i++ {
		effort += plan[i] * c.time[i]
	}
	return effort
}

// saving is the most that value i can save by moving from u, for a cost of that slope and curvature.
func (c *prices) saving(i int, u, slope, curvature float64) float64 {
	move := c.lower[i] - u
	if slope < 0 {
		move = c.upper[i] - u
	}
	if math.Abs(slope) < curvature*math.Abs(move) {
		move = -slope / curvature
	}
	return -move * (slope + curvature*move/2)
}

// cheapest is the plan that costs least.
func (c *prices) cheapest() []float64 {
	plan := make([]float64, len(c.lower))
	for i := range plan {
		if plan[i] = c.lower[i]; c.quadratic[i] > 0 {
			plan[i] = min(max(-c.linear[i]/c.quadratic[i], c.lower[i]), c.upper[i])
		}
	}
	return plan
}

// budget bounds one control's effort, or the cost of them all.
type budget struct {
	span
	lever int // −1 for the cost
	// limit is raised to the least that any plan spends, where it was below that.
	limit, scale float64
	unaffordable bool
	frugal       []float64 // a plan that spends that least
}

func (b *budget) spent(c *prices, plan []float64) float64 {
	if b.lever < 0 {
		return c.cost(plan, b.span)
	}
	return c.effort(plan, b.span)
}

func (p *problem) newBudgets(m *mesh, c *prices) (budgets []budget) {
	add := func(b budget, limit float64) {
		least := b.spent(c, b.frugal)
		most := max(b.spent(c, c.upper), b.spent(c, c.lower))
		b.limit, b.unaffordable = max(limit, least), least > limit+1e-9*max(limit, -limit)
		b.scale = max(b.limit, -b.limit, 1e-3*(most-least), 1e-100)
		budgets = append(budgets, b)
	}
	for k, l := range p.levers {
		if l.Budget != nil {
			add(budget{span: m.blocks[k].span(), lever: k, frugal: c.lower}, *l.Budget)
		}
	}
	if p.CostBudget != nil {
		add(budget{span: span{0, m.size}, lever: -1, frugal: c.cheapest()}, *p.CostBudget)
	}
	return budgets
}

// meet shrinks a plan towards the frugal one until it spends no more than the limit.
func (b *budget) meet(c *prices, plan []float64) {
	if b.spent(c, plan) <= b.limit {
		return
	}
	wanted := append([]float64(nil), plan...)
	keep := func(share float64) {
		for i := b.from; i < b.to; i++ {
			plan[i] = min(max(b.frugal[i]+share*(wanted[i]-b.frugal[i]), c.lower[i]), c.upper[i])
		}
	}
	low, high := 0.0, 1.0
	for range 50 {
		if keep((low + high) / 2); b.spent(c, plan) <= b.limit {
			low = (low + high) / 2
		} else {
			high = (low + high) / 2
		}
	}
	keep(low)
}
