package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/request"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// addSaveModel declares --save-model, which keeps a fitted model or a model that follows a plan.
func addSaveModel(name string, flags *pflag.FlagSet) addition {
	usage := "write the fitted model to `FILE`, for --model"
	if name == "control" {
		usage = "write the model with the plan as its schedules to `FILE`, for --model"
	}
	file := flags.String("save-model", "", usage)
	var result proto.Message
	return addition{
		prepare: func(_ context.Context, c *call) error {
			if *file == "" {
				return nil
			}
			return c.input.checkOutputFile("--save-model", *file)
		},
		receive: func(part proto.Message) error {
			result = part
			return nil
		},
		finish: func(_ context.Context, c *call) error {
			if *file == "" {
				return nil
			}
			if err := saveModel(*file, c, result); err != nil {
				return fmt.Errorf("--save-model: %w", err)
			}
			return nil
		},
	}
}

func saveModel(file string, c *call, result proto.Message) error {
	var model *pb.Model
	var start float64
	switch asked := c.request.(type) {
	case *pb.FitRequest:
		model, start = result.(*pb.FitResult).GetModel(), asked.GetStartTime()
	case *pb.OptimizeControlRequest:
		model, start = withPlan(asked.GetModel(), result.(*pb.ControlResult).GetSchedules()), asked.GetTimes().GetStart()
	}
	if start != 0 {
		fmt.Fprintf(c.notes, "note: the initial state in %s holds at time %g; set times.start to that when you run it\n", file, start)
	}
	// Every request keeps its model under the same name, so the file is also a request for R0.
	saved := &pb.ComputeR0Request{Model: model}
	encode, heading := request.YAML, fmt.Sprintf("# Pass this file to --model. Its initial state holds at time %g.\n", start)
	if strings.EqualFold(filepath.Ext(file), ".json") {
		encode, heading = request.JSON, ""
	}
	content, err := encode(saved)
	if err != nil {
		return err
	}
	return replaceFile(file, append([]byte(heading), content...))
}

func withPlan(model *pb.Model, plan []*pb.Schedule) *pb.Model {
	model = proto.CloneOf(model)
	model.Schedules = slices.DeleteFunc(model.Schedules, func(own *pb.Schedule) bool {
		return slices.ContainsFunc(plan, func(planned *pb.Schedule) bool { return planned.GetParameter() == own.GetParameter() })
	})
	model.Schedules = append(model.Schedules, plan...)
	return model
}
