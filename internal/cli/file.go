package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// replaceFile writes a file whole or not at all, so that a failure leaves an earlier one as it was.
func replaceFile(path string, content []byte) error {
	existing, err := os.Stat(path)
	if err == nil && !existing.Mode().IsRegular() {
		return os.WriteFile(path, content, 0o666) // A device or a pipe must not be renamed over.
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	draft, err := createBeside(path)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if existing != nil {
		err = draft.Chmod(existing.Mode().Perm())
	}
	_, writeErr := draft.Write(content)
	if err := errors.Join(err, writeErr, draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

func checkWritable(path string) error {
	switch existing, err := os.Stat(path); {
	case err == nil && existing.IsDir():
		return fmt.Errorf("%s is a folder", path)
	case err == nil && !existing.Mode().IsRegular():
		return nil
	}
	draft, err := createBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(draft.Close(), os.Remove(draft.Name()))
}

func createBeside(path string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(path), ".rubeola-"+rand.Text())
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write %s: %w", path, cause.Err)
	}
	return file, err
}
