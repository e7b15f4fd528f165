//go:build !amd64 || !(linux || darwin)

package tape

import "errors"

// Available reports whether the target can run on this machine.
func (t Target) Available() bool { return t == Interpreter }

type machineCode struct{ pages []byte }

func load([]byte, []int) (*machineCode, error) { return nil, errors.ErrUnsupported }

func (*machineCode) call(Routine, *float64) {}
