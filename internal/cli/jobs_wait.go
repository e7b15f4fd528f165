package cli

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/internal/request"
	sheet "github.com/rubeola-project/rubeola/internal/table"
	"github.com/rubeola-project/rubeola/internal/text"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// waiter is one run of `jobs wait`.
type waiter struct {
	selection jobSelection
	out       output
	additions []addition
	flags     *pflag.FlagSet
	client    *rubeola.Client
	stderr    io.Writer
}

func newWaitCommand() *cobra.Command {
	w := &waiter{}
	command := &cobra.Command{
		Use:   "wait",
		Short: "Wait for jobs, and print their answers",
		Long: `Wait for a job, and print what the direct command would. Ctrl-C leaves the job running.

With several jobs, each answer comes under its job's name; in CSV they make one table, whose first column
is the name; in JSON they are {"jobs": [{"job": ..., "result": ...}]}. A job that has no answer does not
hold back the others, but makes the exit status 1.`,
		Example: `  rubeola jobs wait ID --format json
  rubeola jobs wait --batch BATCH --format csv --table estimates`,
		RunE: w.run,
	}
	w.flags = command.Flags()
	w.out.declare(w.flags, nil)
	w.flags.StringVar(&w.out.table, "table", "", "print only the table of this `NAME`, as the direct command does")
	w.additions = []addition{addPlot(w.flags), addSaveModel("fit", w.flags)}
	w.flags.Lookup("save-model").Usage = "write the fitted model, or the model that follows the plan, to `FILE`"
	w.selection.declare(command)
	return command
}

func (w *waiter) run(command *cobra.Command, ids []string) error {
	w.stderr = command.ErrOrStderr()
	return w.selection.use(command, ids, func(ctx context.Context, client *rubeola.Client, jobs []*pb.Job) error {
		w.client = client
		single := len(ids) == 1
		if !single && (w.flags.Changed("plot") || w.flags.Changed("save-model")) {
			return usagef("--plot and --save-model take the id of a single job")
		}
		for _, job := range jobs {
			if err := w.check(job, jobs[0]); err != nil {
				return err
			}
		}
		if single {
			return w.deliver(ctx, jobs[0], command.OutOrStdout(), w.stderr)
		}
		return w.deliverAll(ctx, jobs, command.OutOrStdout())
	})
}

// check refuses, before any wait, flags that do not suit a job.
func (w *waiter) check(job, first *pb.Job) error {
	name, _ := formatCell(job.GetKind(), true)
	index := slices.IndexFunc(jobKinds, func(kind jobKind) bool { return kind.name == name })
	switch {
	case index < 0:
		return fmt.Errorf("job %s is of a kind that this release does not know; upgrade rubeola", job.GetId())
	case w.flags.Changed("save-model") && name != "fit" && name != "control":
		return usagef("--save-model is for a fit or a control problem")
	case w.out.format == "csv" && job.GetKind() != first.GetKind():
		return usagef("jobs of different kinds do not make one CSV table")
	}
	w.out.tables = questionNamed(jobKinds[index].question).tables
	return w.out.check()
}

// deliver waits for one job and prints its answer.
func (w *waiter) deliver(ctx context.Context, job *pb.Job, stdout, notes io.Writer) error {
	stored, err := w.client.GetJob(ctx, &pb.GetJobRequest{Id: job.GetId(), IncludeRequest: true})
	if err != nil {
		return err
	}
	c := &call{
		input: &input{document: request.Empty()}, client: w.client, request: chosen(stored.GetRequest(), "study"), notes: notes,
		timeline: sheet.ParseCalendar(stored.GetRequest().GetAnnotations()[calendarAnnotation]),
	}
	if err := c.prepare(ctx, w.additions); err != nil {
		return err
	}
	if err := w.watch(ctx, job, notes); err != nil {
		return err
	}
	streams := &cobra.Command{}
	streams.SetOut(stdout)
	streams.SetErr(notes)
	return c.deliver(ctx, streams, &w.out, func(yield func(proto.Message, error) bool) {
		for part, err := range w.client.JobResultStream(ctx, job.GetId()) {
			if !yield(unwrap(chosen(part, "response")), err) {
				return
			}
		}
	}, w.additions)
}

// chosen returns the message that is set in a oneof, or an empty progress report if none is.
func chosen(message proto.Message, oneof protoreflect.Name) proto.Message {
	m := message.ProtoReflect()
	if field := m.WhichOneof(m.Descriptor().Oneofs().ByName(oneof)); field != nil {
		return m.Get(field).Message().Interface()
	}
	return &pb.Progress{}
}

// watch shows a job's progress until it has finished, and leaves its last state in job.
func (w *waiter) watch(ctx context.Context, job *pb.Job, notes io.Writer) error {
	bar := newProgressBar(w.stderr)
	defer bar.clear()
	delay := ""
	for state, err := range w.client.WatchJob(ctx, job.GetId()) {
		if err != nil {
			return err
		}
		if state.GetDelay() != delay && state.GetDelay() != "" {
			bar.clear()
			writeWarnings(notes, []string{"the job is held up: " + state.GetDelay()})
		}
		delay = state.GetDelay()
		bar.show(state.GetProgress())
		proto.Reset(job)
		proto.Merge(job, state)
	}
	return nil
}

// deliverAll prints the answers of several jobs, each only once it is whole.
func (w *waiter) deliverAll(ctx context.Context, jobs []*pb.Job, stdout io.Writer) error {
	all := &answers{format: w.out.format, out: stdout}
	var failures []error
	for _, job := range jobs {
		var answer bytes.Buffer
		err := w.deliver(ctx, job, &answer, labelledNotes{w.stderr, jobLabel(job)})
		if err != nil && (job.GetFinishTime() == "" || ctx.Err() != nil) {
			return labelled(jobLabel(job), err)
		}
		if err != nil {
			answer.Reset()
			// Not wrapped, since one job's refusal is no fault in the command line.
			failures = append(failures, errors.New(labelled(jobLabel(job), err).Error()))
		}
		if err := all.add(job, answer.Bytes()); err != nil {
			return labelled(jobLabel(job), err)
		}
	}
	return errors.Join(append(failures, all.finish())...)
}

// answers joins what was printed for each of several jobs.
type answers struct {
	format  string
	out     io.Writer
	heading []string // of the CSV table
	objects []jobAnswer
}

type jobAnswer struct {
	Job    json.RawMessage `json:"job"`
	Result json.RawMessage `json:"result,omitempty"`
}

// add takes an empty answer for a job that has none.
func (a *answers) add(job *pb.Job, answer []byte) error {
	switch {
	case a.format == "json":
		state, err := request.JSON(job)
		a.objects = append(a.objects, jobAnswer{state, answer})
		return err
	case len(answer) == 0:
		return nil
	case a.format == "csv":
		return a.addRows(jobLabel(job), answer)
	}
	_, err := fmt.Fprintf(a.out, "== %s ==\n%s\n", printable(jobLabel(job)), answer)
	return err
}

func (a *answers) addRows(label string, answer []byte) error {
	rows, err := csv.NewReader(bytes.NewReader(answer)).ReadAll()
	if err != nil || len(rows) == 0 {
		return err
	}
	for i := range rows {
		rows[i] = slices.Insert(rows[i], 0, text.SafeCell(label))
	}
	switch rows[0][0] = "job"; {
	case a.heading == nil:
		a.heading = rows[0]
	case slices.Equal(a.heading, rows[0]):
		rows = rows[1:]
	default:
		return errors.New("its columns differ from those of the jobs before it; wait for it alone, or use --format json")
	}
	return csv.NewWriter(a.out).WriteAll(rows)
}

func (a *answers) finish() error {
	if a.format != "json" {
		return nil
	}
	encoder := json.NewEncoder(a.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(map[string]any{"jobs": a.objects})
}
