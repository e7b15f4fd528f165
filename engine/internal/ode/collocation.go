package ode

import "math"

// collocation holds the constants of Radau IIA with three stages, derived from its nodes. With z the
// stages' changes from the step's start, the method solves differentiation·z = h·f(start + z).
var collocation = newCollocation()

type collocationConstants struct {
	nodes           [3]float64
	dense           interpolant // over z/h: Lagrange's polynomials on 0 and the nodes
	differentiation [3][3]float64
	quadrature      [3]float64
	// differentiation has one real eigenvalue and a complex pair, which split Newton's system in two.
	eigenvalues [2]complex128
	left, right [2][3]complex128
}

func newCollocation() (c collocationConstants) {
	c.nodes = [3]float64{(4 - math.Sqrt(6)) / 10, (4 + math.Sqrt(6)) / 10, 1}
	c.quadrature = [3]float64{(16 - math.Sqrt(6)) / 36, (16 + math.Sqrt(6)) / 36, 1.0 / 9}
	for j, node := range c.nodes {
		a, b := c.nodes[(j+1)%3], c.nodes[(j+2)%3]
		scale := 1 / (node * (node - a) * (node - b))
		c.dense[j] = [4]float64{a * b * scale, -(a + b) * scale, scale}
		for i, x := range c.nodes {
			c.differentiation[i][j] = c.dense[j][0] + x*(2*c.dense[j][1]+3*x*c.dense[j][2])
		}
	}
	root := math.Cbrt(3)
	c.eigenvalues[0] = complex(3+root*root-root, 0)
	c.eigenvalues[1] = complex(3+(root-root*root)/2, math.Sqrt(3)*(root+root*root)/2)
	for k, value := range c.eigenvalues {
		// The null vectors of a singular 3 × 3 matrix are cross products of its rows, and of its columns.
		at := func(i, j int) complex128 {
			if i == j {
				return complex(c.differentiation[i][j], 0) - value
			}
			return complex(c.differentiation[i][j], 0)
		}
		var product complex128
		for i := range 3 {
			p, q := (i+1)%3, (i+2)%3
			c.right[k][i] = at(0, p)*at(1, q) - at(0, q)*at(1, p)
			c.left[k][i] = at(p, 0)*at(q, 1) - at(q, 0)*at(p, 1)
			product += c.left[k][i] * c.right[k][i]
		}
		for i := range 3 {
			c.left[k][i] /= product
		}
	}
	return c
}

func (c *collocationConstants) times(from, to float64) [3]float64 {
	return [3]float64{from + c.nodes[0]*(to-from), from + c.nodes[1]*(to-from), to}
}

// nodal is the polynomial that vanishes at 0 and the nodes, to which the interpolation error is proportional.
func (c *collocationConstants) nodal(theta float64) float64 {
	return theta * (theta - c.nodes[0]) * (theta - c.nodes[1]) * (theta - 1)
}

// largestNodal bounds |nodal| within a step.
const largestNodal = 0.019
