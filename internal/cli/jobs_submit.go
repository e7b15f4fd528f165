package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	sheet "github.com/rubeola-project/rubeola/internal/table"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// calendarAnnotation keeps the dates of a job's data, so that its answer can be printed with them.
const calendarAnnotation = "rubeola.calendar"

// jobKind is a question that can be a job, under the name of its field in JobRequest.
type jobKind struct{ name, question, short string }

var jobKinds = []jobKind{
	{"fit", "fit", "Submit a fit, or one for each country of a file"},
	{"control", "control", "Submit a control problem"},
	{"sweep", "sweep", "Submit a sweep"},
	{"ensemble", "simulate", "Submit a stochastic simulation"},
}

func questionNamed(name string) question {
	return questions[slices.IndexFunc(questions, func(q question) bool { return q.name == name })]
}

// submission is one run of `jobs submit`.
type submission struct {
	question  question
	in        input
	additions []addition
	out       output
	conn      connection

	name, key, each string
	skipRefused     bool
}

// draft is a request that has been read and not yet accepted.
type draft struct {
	*call
	name string
}

func newSubmitCommand() *cobra.Command {
	submit := &cobra.Command{Use: "submit", Short: "Submit requests, and print the id of each job", RunE: needsSubcommand}
	for _, kind := range jobKinds {
		s := &submission{question: questionNamed(kind.question)}
		command := &cobra.Command{
			Use: kind.name + " [FILE]...", Short: kind.short, RunE: s.run,
			Long: kind.short + ".\n\nEach FILE is a request, as rubeola " + kind.question + " takes it. Several make one batch: all are stored or none.\n" +
				"Each job's id is printed on a line of its own.",
		}
		if kind.question != kind.name {
			command.Aliases = []string{kind.question}
		}
		flags := command.Flags()
		flags.SortFlags = false
		flags.StringVar(&s.name, "name", "", "label a single job with this `TEXT` (default its file's name)")
		flags.StringVar(&s.key, "key", "", "repeating the command with the same `KEY` gives the same jobs, not new ones")
		flags.BoolVar(&s.skipRefused, "skip-refused", false, "leave a faulty request out of a batch, with a warning")
		if kind.name == "fit" {
			flags.StringVar(&s.each, "each", "", "make a job for each value in this `COLUMN` of --data, such as country")
			command.Example = "  rubeola jobs submit fit examples/country-fit.yaml --data examples/data/monthly-by-country.csv --each country"
		}
		s.in.declare(flags)
		s.additions = requestAdditions(kind.question, flags)
		s.out.declare(flags, nil)
		s.conn.declareRemote(flags)
		submit.AddCommand(command)
	}
	return submit
}

func (s *submission) run(command *cobra.Command, files []string) error {
	several := len(files) > 1 || s.each != ""
	switch err := s.out.check(); {
	case err != nil:
		return err
	case several && (slices.Contains(files, "-") || s.in.model == "-"):
		return usagef("a batch cannot come from standard input; save the request in a file")
	case several && s.name != "":
		return usagef("--name is for a single job; those of a batch are named after their files, or by --each")
	case s.each != "" && (len(files) > 1 || !command.Flags().Changed("data")):
		return usagef("--each takes one request and --data FILE")
	case len(files) == 0:
		files = []string{""}
	}
	return useServer(&s.conn, command, func(ctx context.Context, client *rubeola.Client) error {
		drafts, refusals, err := s.read(ctx, command, client, files)
		if err != nil {
			return err
		}
		// A server lists only so many faults, so leaving those requests out may bring more to light.
		for {
			if len(refusals) > 0 && (!s.skipRefused || len(drafts) == 0) {
				return refuseBatch(refusals, len(drafts))
			}
			for _, refusal := range refusals {
				writeWarnings(command.ErrOrStderr(), []string{"left out " + strings.ReplaceAll(refusal.Error(), "\n", "; ")})
			}
			jobs, err := client.SubmitJobs(ctx, s.request(drafts))
			if err == nil {
				return s.print(command, jobs)
			}
			if drafts, refusals = sortOut(drafts, err, several); len(refusals) == 0 {
				return err
			}
		}
	})
}

// refuseBatch shows the first few refusals, since one wrong flag refuses every country alike.
func refuseBatch(refusals []error, remaining int) error {
	const shown = 10
	if more := len(refusals) - shown; more > 0 {
		refusals = append(refusals[:shown:shown], fmt.Errorf("and %d more", more))
	}
	if remaining > 0 {
		refusals = append(refusals, errors.New("nothing was submitted; --skip-refused would go on without these"))
	}
	return errors.Join(refusals...)
}

// read makes a draft of each file, or of each group of the data's rows.
func (s *submission) read(ctx context.Context, command *cobra.Command, client *rubeola.Client, files []string) (drafts []draft, refusals []error, err error) {
	groups := []sheet.Group{{}}
	if s.each != "" {
		if groups, err = s.groups(command.Flags(), command.ErrOrStderr()); err != nil {
			return nil, nil, err
		}
	}
	several := len(files)*len(groups) > 1
	for _, file := range files {
		for _, group := range groups {
			in := s.in
			d := draft{&call{input: &in, client: client, request: s.question.newRequest(), notes: command.ErrOrStderr()}, s.name}
			if d.name == "" && file != "" && file != "-" {
				d.name = printable(filepath.Base(file))
			}
			err := in.read(file, command.InOrStdin(), d.request)
			if s.each != "" {
				if err != nil {
					return nil, nil, err // every group shares the request
				}
				d.name = group.Name
				err = command.Flags().Lookup("where").Value.(pflag.SliceValue).Replace(group.Where)
			}
			label := ""
			if several {
				label, d.notes = d.name, labelledNotes{d.notes, d.name}
			}
			if err == nil {
				err = in.locate(d.prepare(ctx, s.additions))
			}
			if _, callFailed := errors.AsType[*rubeola.Error](err); callFailed {
				return nil, nil, err
			} else if err != nil {
				refusals = append(refusals, labelled(label, err))
			} else {
				drafts = append(drafts, d)
			}
		}
	}
	return drafts, refusals, nil
}

func (s *submission) groups(flags *pflag.FlagSet, notes io.Writer) ([]sheet.Group, error) {
	value := func(name string) string { return flags.Lookup(name).Value.String() }
	options := sheet.Options{Sheet: value("sheet"), Encoding: value("encoding"), Where: flags.Lookup("where").Value.(pflag.SliceValue).GetSlice()}
	return readTable(value("data"), func(r io.Reader) ([]sheet.Group, error) {
		groups, warnings, err := sheet.Groups(r, options, s.each)
		writeWarnings(notes, warnings)
		return groups, err
	})
}

// labelledNotes says which job of a batch each note is about. Notes come a line at a time.
type labelledNotes struct {
	io.Writer
	label string
}

func (n labelledNotes) Write(line []byte) (int, error) {
	_, err := fmt.Fprintf(n.Writer, "%s: %s", printable(n.label), line)
	return len(line), err
}

func (s *submission) request(drafts []draft) *pb.SubmitJobsRequest {
	submit := &pb.SubmitJobsRequest{Key: s.key}
	for _, d := range drafts {
		job := &pb.JobRequest{Name: d.name}
		switch r := d.request.(type) {
		case *pb.FitRequest:
			job.Study = &pb.JobRequest_Fit{Fit: r}
		case *pb.OptimizeControlRequest:
			job.Study = &pb.JobRequest_Control{Control: r}
		case *pb.SweepRequest:
			job.Study = &pb.JobRequest_Sweep{Sweep: r}
		case *pb.SimulateRequest:
			job.Study = &pb.JobRequest_Ensemble{Ensemble: r}
		}
		if d.timeline != nil && d.timeline.Calendar() != "" {
			job.Annotations = map[string]string{calendarAnnotation: d.timeline.Calendar()}
		}
		submit.Jobs = append(submit.Jobs, job)
	}
	return submit
}

var studyField = regexp.MustCompile(`^jobs\[(\d+)\]\.(?:fit|control|sweep|ensemble)(?:\.(.*))?$`)

// sortOut parts the drafts that an error finds fault with from the rest, and locates their faults.
func sortOut(drafts []draft, err error, withLabels bool) (rest []draft, refusals []error) {
	refusal, ok := errors.AsType[*rubeola.Error](err)
	if !ok {
		return drafts, nil
	}
	for i, d := range drafts {
		own := &rubeola.Error{Code: refusal.Code}
		for _, fault := range refusal.Faults {
			if parts := studyField.FindStringSubmatch(fault.Field); parts != nil && parts[1] == strconv.Itoa(i) {
				own.Faults = append(own.Faults, rubeola.Fault{Field: parts[2], Problem: fault.Problem})
			}
		}
		switch {
		case len(own.Faults) == 0:
			rest = append(rest, d)
		case withLabels:
			refusals = append(refusals, labelled(d.name, d.input.locate(own)))
		default:
			refusals = append(refusals, d.input.locate(own))
		}
	}
	return rest, refusals
}

func (s *submission) print(command *cobra.Command, jobs []*pb.Job) error {
	if s.out.format != "table" {
		return printJobs(command, &s.out, jobs)
	}
	for _, job := range jobs {
		if _, err := fmt.Fprintln(command.OutOrStdout(), printable(job.GetId())); err != nil {
			return err
		}
	}
	if len(jobs) > 1 {
		fmt.Fprintf(command.ErrOrStderr(), "note: %d jobs; rubeola jobs wait --batch %s gives their answers\n", len(jobs), printable(jobs[0].GetBatch()))
	}
	return nil
}
