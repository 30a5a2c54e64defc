package manage

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/regent-auth/regent/authn"
)

// A terminal asks a person questions, on standard error.
type terminal struct {
	cmd *cobra.Command
	in  *os.File
}

// terminalOf reports whether the command's input is a terminal.
func terminalOf(cmd *cobra.Command) (terminal, bool) {
	in, ok := cmd.InOrStdin().(*os.File)
	return terminal{cmd, in}, ok && term.IsTerminal(int(in.Fd()))
}

func (t terminal) ask(question string) (string, error) {
	t.cmd.PrintErr(question, " ")
	answer, err := interruptible(t.cmd, func() (string, error) { return readLine(t.in) })
	if err != nil {
		t.cmd.PrintErrln()
	}
	return strings.TrimSpace(answer), err
}

// askSecret does not echo, and puts the echo back even after an interrupt.
func (t terminal) askSecret(question string) (string, error) {
	fd := int(t.in.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	t.cmd.PrintErr(question, " ")
	answer, err := interruptible(t.cmd, func() (string, error) {
		line, err := term.ReadPassword(fd)
		return string(line), err
	})
	t.cmd.PrintErrln()
	return answer, errors.Join(err, term.Restore(fd, state))
}

func (t terminal) confirm(question string, byDefault bool) (bool, error) {
	hint := " [y/N]"
	if byDefault {
		hint = " [Y/n]"
	}
	for {
		answer, err := t.ask(question + hint)
		if err != nil {
			return false, err
		}
		switch strings.ToLower(answer) {
		case "":
			return byDefault, nil
		case "y", "yes":
			return true, nil
		case "n", "no":
			return false, nil
		}
	}
}

var errNoInput = errors.New("the input ended before an answer")

// interruptible abandons a read, which cannot be cancelled, when the command is.
func interruptible(cmd *cobra.Command, read func() (string, error)) (string, error) {
	type answer struct {
		text string
		err  error
	}
	done := make(chan answer, 1)
	go func() {
		text, err := read()
		if errors.Is(err, io.EOF) {
			err = errNoInput
		}
		done <- answer{text, err}
	}()
	select {
	case a := <-done:
		return a.text, a.err
	case <-cmd.Context().Done():
		return "", cmd.Context().Err()
	}
}

// readLine reads byte by byte, to leave the next answer for the next question.
func readLine(r io.Reader) (string, error) {
	var line []byte
	for b := make([]byte, 1); len(line) <= authn.MaxCredentialBytes+len("\r"); line = append(line, b[0]) {
		_, err := io.ReadFull(r, b)
		if (err == nil && b[0] == '\n') || (errors.Is(err, io.EOF) && len(line) > 0) {
			line = bytes.TrimSuffix(line, []byte("\r"))
			break
		}
		if err != nil {
			return "", err
		}
	}
	if len(line) > authn.MaxCredentialBytes {
		return "", fmt.Errorf("the line is longer than %d bytes", authn.MaxCredentialBytes)
	}
	return string(line), nil
}

// refuse says what is wrong with an answer, before the question is asked again.
func (t terminal) refuse(err error) { note(t.cmd, "Error: %s.", sentence(err)) }
