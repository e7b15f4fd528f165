package main

import (
	"context"
	"math"
)

// seir is the seasonal model's state. As a struct it stays in registers.
type seir struct{ s, e, i, r float64 }

func (x seir) plus(h float64, k seir) seir {
	return seir{x.s + h*k.s, x.e + h*k.e, x.i + h*k.i, x.r + h*k.r}
}

func (x seir) rates(transmission float64) seir {
	const births, coverage, mu, sigma, gamma = 1.34e6, 0.8216, 0.00053, 2, 1.579
	infections := transmission * x.s * x.i
	return seir{births*(1-coverage) - infections - mu*x.s, infections - (sigma+mu)*x.e, sigma*x.e - (gamma+mu)*x.i, births*coverage + gamma*x.i - mu*x.r}
}

func transmission(t float64) float64 { return 1.2527e-9 * (1 + 0.3346*math.Sin(math.Pi/6*t+8)) }

// handwrittenTrajectory is the engine's method and step control, written by hand in Go for this one model.
func handwrittenTrajectory(j job) call {
	tolerance := *j.Tolerance
	return func(context.Context) ([]float64, error) {
		x := seir{1.29e9, 18527, 1754, 640000}
		rows := append(make([]float64, 0, int(j.Months)+1), x.i)
		k1 := x.rates(transmission(0))
		for t, h, last := 0.0, 0.01, 1.0; t < j.Months; {
			to := t + h
			if t+1.01*h >= j.Months {
				to, h = j.Months, j.Months-t
			}
			atEnd := transmission(to)
			k2 := x.plus(h*0.161, k1).rates(transmission(t + 0.161*h))
			k3 := x.plus(h*-0.008480655492356989, k1).plus(h*0.335480655492357, k2).rates(transmission(t + 0.327*h))
			k4 := x.plus(h*2.8971530571054935, k1).plus(h*-6.359448489975075, k2).plus(h*4.3622954328695815, k3).rates(transmission(t + 0.9*h))
			k5 := x.plus(h*5.325864828439257, k1).plus(h*-11.748883564062828, k2).plus(h*7.4955393428898365, k3).
				plus(h*-0.09249506636175525, k4).rates(transmission(t + 0.9800255409045097*h))
			k6 := x.plus(h*5.86145544294642, k1).plus(h*-12.92096931784711, k2).plus(h*8.159367898576159, k3).
				plus(h*-0.071584973281401, k4).plus(h*-0.028269050394068383, k5).rates(atEnd)
			y := x.plus(h*0.09646076681806523, k1).plus(h*0.01, k2).plus(h*0.4798896504144996, k3).
				plus(h*1.379008574103742, k4).plus(h*-3.290069515436081, k5).plus(h*2.324710524099774, k6)
			k7 := y.rates(atEnd)
			e := seir{}.plus(-0.00178001105222577714, k1).plus(-0.0008164344596567469, k2).plus(0.007880878010261995, k3).
				plus(-0.1447110071732629, k4).plus(0.5823571654525552, k5).plus(-0.45808210592918697, k6).plus(1.0/66, k7)
			ratio := h / tolerance * max(math.Abs(e.s)/max(x.s, y.s), math.Abs(e.e)/max(x.e, y.e), math.Abs(e.i)/max(x.i, y.i), math.Abs(e.r)/max(x.r, y.r))
			if ratio <= 1 {
				for next := float64(len(rows)); next <= to; next++ {
					θ := (next - t) / h
					square := -2.763706197274826*k1.i + 0.1317*k2.i + 3.9302962368947516*k3.i - 12.411077166933676*k4.i +
						37.50931341651104*k5.i - 27.896526289197286*k6.i + 1.5*k7.i
					// The other two coefficients follow from the value and the slope at the step's end.
					mean := (y.i - x.i) / h
					fourth := k7.i - 3*mean + 2*k1.i + square
					rows = append(rows, x.i+h*θ*(k1.i+θ*(square+θ*(mean-k1.i-square-fourth+θ*fourth))))
				}
				t, x, k1 = to, y, k7
			}
			root := math.Sqrt(math.Sqrt(ratio))
			h *= 0.9 * (1.16*last + 0.84) / (0.84*last + 1.16) * (0.32*root + 1.68) / (1.68*root + 0.32)
			last = min(max(root, 0.1), 1)
		}
		return rows, nil
	}
}
