//go:build ignore

// Generate writes the simulated case files of this folder. It solves the equations of seasonal_seir by
// itself, so a fit to its counts checks Rubeola against something that Rubeola did not make.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"gonum.org/v1/gonum/stat/distuv"
)

// Rates are per month, and time 0 is 1 January 2015.
const (
	births, deathRate, coverage = 30000, 0.0015, 0.7
	progression, recovery       = 3.8, 4.3
	transmission                = 3.2e-6
	amplitude, phase            = 0.12, 1.0
	reported, dispersion        = 0.1, 30
)

// state holds S, E, I and the cases so far.
type state [4]float64

func (x state) plus(h float64, slope state) state {
	for i := range x {
		x[i] += h * slope[i]
	}
	return x
}

func slope(t float64, x state) state {
	s, e, i := x[0], x[1], x[2]
	infections := transmission * (1 + amplitude*math.Sin(2*math.Pi*t/12+phase)) * s * i
	return state{
		births*(1-coverage) - infections - deathRate*s,
		infections - (progression+deathRate)*e,
		progression*e - (recovery+deathRate)*i,
		progression * e,
	}
}

// casesBy integrates from time 0 by the classical Runge-Kutta method.
func casesBy(end float64) float64 {
	const steps = 20000
	x, h := state{1.39e6, 2500, 0, 0}, end/steps
	for step := range steps {
		t := float64(step) * h
		k1 := slope(t, x)
		k2 := slope(t+h/2, x.plus(h/2, k1))
		k3 := slope(t+h/2, x.plus(h/2, k2))
		k4 := slope(t+h, x.plus(h, k3))
		x = x.plus(h/6, k1).plus(h/3, k2).plus(h/3, k3).plus(h/6, k4)
	}
	return x[3]
}

var source = rand.NewPCG(2015, 3)

// count draws a negative binomial report of a share of the cases between two times.
func count(from, to, share float64) float64 {
	mean := reported * share * (casesBy(to) - casesBy(from))
	return distuv.Poisson{Lambda: distuv.Gamma{Alpha: dispersion, Beta: dispersion / mean, Src: source}.Rand(), Src: source}.Rand()
}

func main() {
	monthly := "month,cases\n"
	for month := 3; month <= 120; month++ {
		cell := fmt.Sprint(count(float64(month-1), float64(month), 1))
		if month == 64 {
			cell = "NA"
		}
		monthly += time.Date(2015, time.Month(month), 1, 0, 0, 0, 0, time.UTC).Format("2006-01,") + cell + "\n"
	}
	write("monthly-cases.csv", monthly)

	const monthsPerWeek = 7 * 12 / 365.25
	weekly := "Simulated measles reports by ISO week\n\nweek;region;cases\n"
	for week := 1; week <= 26; week++ {
		end := 108 + float64(week)*monthsPerWeek // 2024 began on a Monday.
		weekly += fmt.Sprintf("2024-W%02d;North;%v\n", week, count(end-monthsPerWeek, end, 0.7))
		weekly += fmt.Sprintf("2024-W%02d;South;%v\n", week, count(end-monthsPerWeek, end, 0.3))
	}
	write("weekly-by-region.csv", weekly)

	// Each country has the same epidemic, some months ahead, and its own share of reports.
	countries := "region,country,iso3,year,month,measles_total\n"
	for i, country := range []string{"Northland", "Eastmark", "Southshore", "West Isles"} {
		for month := range 72 {
			start := float64(month + 3*i)
			countries += fmt.Sprintf("SIM,%s,XA%c,%d,%d,%v\n", country, 'A'+i, 2018+month/12, 1+month%12, count(start, start+1, 2/float64(1+i*i)))
		}
	}
	write("monthly-by-country.csv", countries)
}

func write(name, content string) {
	if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
		log.Fatal(err)
	}
}
