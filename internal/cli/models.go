package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func newModelsCommand() *cobra.Command {
	var (
		out  output
		conn connection
	)
	command := &cobra.Command{
		Use:   "models [NAME | FILE]",
		Short: "List the built-in models, or describe one",
		Long: `List the built-in models, or give one model's equations, parameters, outputs and initial state.

FILE is a saved model or any request; its model is checked and described with its own values.`,
		Example: `  rubeola models
  rubeola models seasonal_seir
  rubeola models examples/custom-groups.yaml`,
		Args: atMostOneArgument,
		RunE: func(command *cobra.Command, arguments []string) error {
			if err := out.check(); err != nil {
				return err
			}
			printer := out.newPrinter(command.OutOrStdout(), command.ErrOrStderr())
			if len(arguments) == 0 {
				return conn.use(command, func(ctx context.Context, client *rubeola.Client) error {
					models, err := client.ListModels(ctx)
					if err != nil {
						return err
					}
					return printer.print(&pb.ListModelsResponse{Models: models})
				})
			}
			in, asked := input{model: arguments[0]}, &pb.DescribeModelRequest{}
			if err := in.read("", command.InOrStdin(), asked); err != nil {
				return err
			}
			return conn.use(command, func(ctx context.Context, client *rubeola.Client) error {
				description, err := client.DescribeModel(ctx, asked)
				if err != nil {
					return in.locate(err)
				}
				return printer.print(description)
			})
		},
	}
	command.Flags().SortFlags = false
	out.declare(command.Flags(), []string{"parameters", "summary", "equations", "outputs"})
	conn.declare(command.Flags())
	return command
}

func modelsReport(models []*pb.ModelDescription) report {
	r := report{main: "models"}
	r.add(newTable("models", "Built-in models; `rubeola models NAME` describes one", "name time_unit summary", each(models, func(m *pb.ModelDescription) []any {
		return []any{m.GetName(), m.GetTimeUnit(), m.GetSummary()}
	})))
	return r
}

func modelReport(model *pb.ModelDescription) report {
	r := report{main: "parameters"}
	r.say("name", "Model", model.GetName())
	r.say("summary", "Summary", model.GetSummary())
	r.say("citation", "Source", model.GetCitation())
	r.say("time_unit", "Time unit", model.GetTimeUnit())
	if model.GetPeriod() > 0 {
		r.say("period", "Period", model.GetPeriod())
	}
	if groups := model.GetGroups(); len(groups) > 8 {
		r.say("groups", "", strings.Join(groups, ", "))
		r.say("group_count", "Groups", len(groups), fmt.Sprintf("%s, %s, ..., %s", groups[0], groups[1], groups[len(groups)-1]))
	} else {
		r.say("groups", "Groups", strings.Join(groups, ", "))
	}
	r.add(newTable("equations", "Equations", "equation", each(model.GetEquations(), func(e string) []any { return []any{e} })))
	r.add(newTable("parameters", "Parameters", "name symbol value lower upper unit meaning", each(model.GetParameters(), func(p *pb.ParameterDescription) []any {
		return []any{p.GetName(), p.GetSymbol(), p.GetValue(), p.Lower, p.Upper, p.GetUnit(), p.GetMeaning()}
	})))
	r.add(newTable("outputs", "Outputs", "name kind initial meaning", each(model.GetOutputs(), func(o *pb.OutputDescription) []any {
		return []any{o.GetName(), o.GetKind(), entry(model.GetInitialState(), o.GetName()), o.GetMeaning()}
	})))
	return r
}
