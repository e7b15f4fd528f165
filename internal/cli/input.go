package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/internal/request"
)

// input holds the flags that change a request, and the request as it was written.
type input struct {
	model       string
	assignments []string

	file     string
	document *request.Document
	imports  []importedFile
}

// importedFile is a table that filled some of the request's fields.
type importedFile struct {
	path string
	// claim moves a fault in one of those fields to its place in the table.
	claim func(*request.Fault)
}

func (in *input) declare(flags *pflag.FlagSet) {
	flags.StringVarP(&in.model, "model", "m", "", "take the model from a `FILE`, such as one from --save-model, or a built-in one by name")
	flags.StringArrayVar(&in.assignments, "set", nil, "change the request: `PATH=VALUE`, as in times.stop=60, or PARAMETER=VALUE; repeatable")
}

// read fills the message from a file, then --model, then each --set. The file may be "-" for standard
// input, or empty when the flags say everything.
func (in *input) read(file string, stdin io.Reader, message proto.Message) (err error) {
	if file == "-" && in.model == "-" {
		return usagef("the request and --model cannot both come from standard input")
	}
	in.file, in.document = file, request.Empty()
	if file != "" {
		if in.document, err = readDocument(file, stdin); err != nil {
			return err
		}
	} else if in.model == "" && len(in.assignments) == 0 {
		return usagef("give a request file, - for standard input, or --model; examples/ has requests to start from")
	}
	if in.model != "" {
		model, err := readModel(in.model, stdin)
		if err != nil {
			return err
		}
		in.document.SetModel(model)
	}
	for _, assignment := range in.assignments {
		if err := in.document.Set(message.ProtoReflect().Descriptor(), "--set", assignment); err != nil {
			return err
		}
	}
	if err := in.document.Decode(message); err != nil {
		return errors.Join(err, in.meantForAnother())
	}
	return nil
}

// meantForAnother explains a file that is a sound request, but for a different command.
func (in *input) meantForAnother() error {
	for _, q := range questions {
		if in.file != "" && in.document.Decode(q.newRequest()) == nil {
			return fmt.Errorf("this is a request for `rubeola %s`; to take only its model, give --model %s", q.name, in.file)
		}
	}
	return nil
}

func readDocument(file string, stdin io.Reader) (*request.Document, error) {
	if file == "-" {
		return request.Read("standard input", stdin)
	}
	f, err := os.Open(file)
	if err != nil {
		return nil, usageError{err}
	}
	defer f.Close()
	return request.Read(file, f)
}

// readModel takes the name of a built-in model before that of a file, which ./ can always tell apart.
func readModel(nameOrFile string, stdin io.Reader) (*request.Document, error) {
	model, notBuiltIn := request.BuiltIn(nameOrFile)
	if notBuiltIn == nil {
		return model, nil
	}
	if _, err := os.Stat(nameOrFile); nameOrFile != "-" && errors.Is(err, os.ErrNotExist) {
		return nil, usagef("there is no file %s, and %w", nameOrFile, notBuiltIn)
	}
	return readDocument(nameOrFile, stdin)
}

// locate gives each field that the server refused the file and line where it was written.
func (in *input) locate(err error) error {
	var refusal *rubeola.Error
	if !errors.As(err, &refusal) || len(refusal.Faults) == 0 {
		return err
	}
	faults := make(request.Faults, len(refusal.Faults))
	for i, fault := range refusal.Faults {
		faults[i] = request.Fault{Place: in.document.Locate(fault.Field), Field: fault.Field, Problem: fault.Problem}
		for _, file := range in.imports {
			file.claim(&faults[i])
		}
	}
	return faults
}

// checkOutputFile refuses, before any work is done, a file that could not be written or would replace
// the request.
func (in *input) checkOutputFile(flag, file string) error {
	if err := checkWritable(file); err != nil {
		return usageError{fmt.Errorf("%s: %w", flag, err)}
	}
	target, _ := os.Stat(file)
	if source, _ := os.Stat(in.file); os.SameFile(source, target) {
		return usagef("%s: %s is the request itself; choose another name", flag, file)
	}
	for _, imported := range in.imports {
		if source, _ := os.Stat(imported.path); os.SameFile(source, target) {
			return usagef("%s: %s is one of the request's tables; choose another name", flag, file)
		}
	}
	return nil
}
