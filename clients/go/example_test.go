package rubeola_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"google.golang.org/grpc"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server"
)

// inProcess returns a client of a server in this process. For one elsewhere, call
// rubeola.New("HOST:PORT").
func inProcess() (client *rubeola.Client, stop func()) {
	local, err := server.New(server.Config{})
	if err != nil {
		log.Fatal(err)
	}
	client, err = rubeola.New("passthrough:///in-process", rubeola.WithDialOptions(grpc.WithContextDialer(local.Dial)))
	if err != nil {
		log.Fatal(err)
	}
	return client, func() { client.Close(); local.Close() }
}

var waning = &pb.Model{Kind: &pb.Model_WaningImmunity{WaningImmunity: &pb.WaningImmunity{}}}

func ExampleClient_ComputeR0() {
	client, stop := inProcess()
	defer stop()

	result, err := client.ComputeR0(context.Background(), &pb.ComputeR0Request{Model: waning})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("R0 = %.4f\n", result.R0)
	// Output: R0 = 1.0077
}

func ExampleClient_SimulateStream() {
	client, stop := inProcess()
	defer stop()

	request := &pb.SimulateRequest{Model: waning, Times: &pb.TimeGrid{Stop: 12, Step: 1}, Outputs: []string{"cases"}}
	total := 0.0
	for chunk, err := range client.SimulateStream(context.Background(), request) {
		if err != nil {
			log.Fatal(err)
		}
		for row := range chunk.Times {
			total += chunk.Series[0].Values[row]
		}
	}
	fmt.Printf("%.0f cases in the first year\n", total)
	// Output: 10621 cases in the first year
}

// Simulate a year, and recover the transmission rate from its monthly counts.
func ExampleClient_Fit() {
	client, stop := inProcess()
	defer stop()
	ctx := context.Background()

	truth := &pb.Model{Kind: &pb.Model_WaningImmunity{WaningImmunity: &pb.WaningImmunity{TransmissionRate: new(2.1e-9)}}}
	year, err := client.Simulate(ctx, &pb.SimulateRequest{Model: truth, Times: &pb.TimeGrid{Stop: 12, Step: 1}, Outputs: []string{"cases"}})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := client.Fit(ctx, &pb.FitRequest{
		Model:        waning,
		Observations: []*pb.Observations{{Output: "cases", Times: year.Times[1:], Values: year.Series[0].Values[1:]}},
		Estimate:     []*pb.Unknown{{Name: "transmission_rate", Lower: new(1e-9), Upper: new(3e-9)}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s = %.3g\n", fit.Estimates[0].Name, fit.Estimates[0].Value)
	// Output: transmission_rate = 2.1e-09
}

func ExampleClient_OptimizeControl() {
	client, stop := inProcess()
	defer stop()

	plan, err := client.OptimizeControl(context.Background(), &pb.OptimizeControlRequest{
		Model:    waning,
		Times:    &pb.TimeGrid{Stop: 48, Step: 1},
		Burden:   []*pb.Burden{{Output: "I"}},
		Controls: []*pb.Control{{Parameter: "vaccination_boost", Upper: new(5.0), Weight: 0.2}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: the cost falls by %.1f%%\n", plan.Status, 100*(1-plan.Objective/plan.ObjectiveWithoutControl))
	// Output: CONVERGENCE_CONVERGED: the cost falls by 4.7%
}

func ExampleError() {
	client, stop := inProcess()
	defer stop()

	percent := &pb.Model{Kind: &pb.Model_SeasonalSeir{SeasonalSeir: &pb.SeasonalSeir{VaccineCoverage: new(82.0)}}}
	_, err := client.ComputeR0(context.Background(), &pb.ComputeR0Request{Model: percent})
	if refusal, ok := errors.AsType[*rubeola.Error](err); ok {
		for _, fault := range refusal.Faults {
			fmt.Println(refusal.Code, fault.Field)
		}
	}
	// Output: InvalidArgument model.seasonal_seir.vaccine_coverage
}
