package postgres

import (
	"os"
	"syscall"
)

// processAttributes end PostgreSQL with this process. It refuses to run as root, so root hands the
// directory, and the server, to the user nobody.
func processAttributes(directory string) (*syscall.SysProcAttr, error) {
	attributes := &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	if os.Geteuid() != 0 {
		return attributes, nil
	}
	const nobody = 65534
	attributes.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	return attributes, os.Chown(directory, nobody, nobody)
}
