package equilibrium

import "math"

// crossing finds where f passes from above zero to not, or back, between two values at which it is known.
// It is Chandrupatla's method (1997): inverse quadratic interpolation where that is safe, and else bisection.
func crossing(a, b, fa, fb float64, f func(x float64) (float64, error)) (float64, error) {
	floor := 1e-15 * (b - a)
	for share := 0.5; ; {
		best, least := a, fa
		if math.Abs(fb) < math.Abs(fa) {
			best, least = b, fb
		}
		margin := (1e-12*math.Abs(best) + floor) / math.Abs(b-a)
		if !(margin < 0.5) || least == 0 {
			return best, nil
		}
		x := a + min(max(share, margin), 1-margin)*(b-a)
		fx, err := f(x)
		if err != nil {
			return 0, err
		}
		c, fc := a, fa // the point that leaves the bracket
		if (fx > 0) != (fa > 0) {
			c, fc, b, fb = b, fb, a, fa
		}
		a, fa, share = x, fx, 0.5
		if ξ, φ := (a-b)/(c-b), (fa-fb)/(fc-fb); φ*φ < ξ && (1-φ)*(1-φ) < 1-ξ {
			share = fa/(fb-fa)*fc/(fb-fc) + (c-a)/(b-a)*fa/(fc-fa)*fb/(fc-fb)
		}
	}
}
