//go:build linux || darwin

package tape

import (
	"runtime"
	"sync"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"
)

// Available reports whether the target can run on this machine.
func (t Target) Available() bool {
	switch t {
	case Interpreter:
		return true
	case Scalar512, Lanes8:
		return Scalar.Available() && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL
	}
	return cpu.X86.HasAVX2 && cpu.X86.HasFMA && executableMemory()
}

var executableMemory = sync.OnceValue(func() bool {
	_, err := load([]byte{0xC3}, nil)
	return err == nil
})

// machineCode owns executable pages, which are released when it is collected.
type machineCode struct {
	pages   []byte
	entries []int
}

// load copies code into pages that are never writable and executable together.
func load(code []byte, entries []int) (*machineCode, error) {
	pages, err := unix.Mmap(-1, 0, len(code), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	m := &machineCode{pages, entries}
	runtime.AddCleanup(m, func(pages []byte) { _ = unix.Munmap(pages) }, pages)
	copy(pages, code)
	return m, unix.Mprotect(pages, unix.PROT_READ|unix.PROT_EXEC)
}

func (m *machineCode) call(r Routine, frame *float64) {
	enter(&m.pages[m.entries[r]], frame)
	runtime.KeepAlive(m)
}

//go:noescape
func enter(code *byte, frame *float64)
