package cli

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	sheet "github.com/rubeola-project/rubeola/internal/table"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// call is one question on its way to being answered.
type call struct {
	input   *input
	client  *rubeola.Client
	request proto.Message
	notes   io.Writer // standard error
	// timeline ties model time to the calendar, once --data has brought dates.
	timeline *sheet.Timeline
}

// model is the request's model, or nil.
func (c *call) model() *pb.Model {
	return c.request.(interface{ GetModel() *pb.Model }).GetModel()
}

// addition is an optional part of a command, with flags of its own. Any of its steps may be nil.
type addition struct {
	// prepare checks the flags and completes the request before it is sent.
	prepare func(context.Context, *call) error
	// receive sees the result, or each chunk of a simulation or a sweep.
	receive func(proto.Message) error
	// finish runs once the whole answer is printed.
	finish func(context.Context, *call) error
}

// requestAdditions declares the flags that bring other files into the named question's request.
func requestAdditions(name string, flags *pflag.FlagSet) []addition {
	additions := []addition{addAgeFiles(flags)}
	if name == "fit" {
		additions = append(additions, addData(flags))
	}
	return additions
}

// answerAdditions declares the flags that write the named question's answer to other files.
func answerAdditions(name string, flags *pflag.FlagSet) []addition {
	additions := []addition{addPlot(flags)}
	if name == "fit" || name == "control" {
		additions = append(additions, addSaveModel(name, flags))
	}
	return additions
}

func newQuestionCommand(q question) *cobra.Command {
	var (
		in   input
		out  output
		conn connection
	)
	fields := q.newRequest().ProtoReflect().Descriptor()
	names := make([]string, fields.Fields().Len())
	for i := range names {
		names[i] = string(fields.Fields().Get(i).Name())
	}
	command := &cobra.Command{
		Use:   q.name + " [FILE]",
		Short: q.short,
		Long: q.short + ".\n\n" + wrap("FILE is a request in YAML or JSON, or - for standard input. docs/api.md explains its fields under "+
			string(fields.Name())+": "+strings.Join(names, ", ")+"."),
		Example: q.example,
		GroupID: "questions",
		Args:    atMostOneArgument,
	}
	flags := command.Flags()
	flags.SortFlags = false
	in.declare(flags)
	additions := requestAdditions(q.name, flags)
	out.declare(flags, q.tables)
	additions = append(additions, answerAdditions(q.name, flags)...)
	conn.declare(flags)

	command.RunE = func(command *cobra.Command, arguments []string) error {
		c := &call{input: &in, request: q.newRequest(), notes: command.ErrOrStderr()}
		if err := out.check(); err != nil {
			return err
		}
		if err := in.read(strings.Join(arguments, ""), command.InOrStdin(), c.request); err != nil {
			return err
		}
		return conn.use(command, func(ctx context.Context, client *rubeola.Client) error {
			c.client = client
			if err := c.prepare(ctx, additions); err != nil {
				return in.locate(err)
			}
			return in.locate(c.deliver(ctx, command, &out, q.ask(ctx, client, c.request), additions))
		})
	}
	return command
}

func (c *call) prepare(ctx context.Context, additions []addition) error {
	for _, a := range additions {
		if a.prepare != nil {
			if err := a.prepare(ctx, c); err != nil {
				return err
			}
		}
	}
	return nil
}

// deliver prints the answer as it arrives, and then lets each addition finish, even if another fails.
func (c *call) deliver(ctx context.Context, command *cobra.Command, out *output, parts answer, additions []addition) error {
	bar := newProgressBar(command.ErrOrStderr())
	defer bar.clear()
	printer := out.newPrinter(command.OutOrStdout(), command.ErrOrStderr())
	printer.timeline = c.timeline
	for part, err := range parts {
		if err != nil {
			return err
		}
		if progress, ok := part.(*pb.Progress); ok {
			bar.show(progress)
			continue
		}
		if printer.writes(part) {
			bar.clear()
		}
		if err := printer.print(part); err != nil {
			return err
		}
		bar.show(progressOf(c.request, part))
		for _, a := range additions {
			if a.receive != nil {
				if err := a.receive(part); err != nil {
					return err
				}
			}
		}
	}
	var failures []error
	for _, a := range additions {
		if a.finish != nil {
			failures = append(failures, a.finish(ctx, c))
		}
	}
	return errors.Join(failures...)
}
