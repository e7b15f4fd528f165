//go:build !linux

package postgres

import "syscall"

func processAttributes(string) (*syscall.SysProcAttr, error) { return nil, nil }
