package target

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/pleat-project/pleat/internal/emit"
)

// Status is what pleat_read returns.
type Status int

// The statuses of pleat.h.
const (
	OK           Status = 0
	ErrorROM     Status = -1
	ErrorAddress Status = -2
	ErrorDamaged Status = -3
)

// Read is one call of pleat_read.
type Read struct {
	// ROM indexes the trial's ROMs, and Work numbers its work areas from 0.
	ROM, Work int
	Addr      uint64
	Len       int
}

// Trial is a run of reads that starts with zeroed work areas.
type Trial struct {
	Name  string
	ROMs  [][]byte
	Reads []Read
}

// Result is the outcome of a Read. It has Bytes only if its Status is OK.
type Result struct {
	Status Status
	Bytes  []byte
}

// Host is a decoder built for this machine with AddressSanitizer and UBSan. It is safe for concurrent use.
type Host struct{ workspace workspace }

// NewHost builds a decoder. The caller must Close it.
func NewHost(ctx context.Context, d emit.Decoder) (*Host, error) {
	w, err := newWorkspace(d)
	if err != nil {
		return nil, err
	}
	// Without optimisation no access is dropped before the sanitizers see it. A
	// position-independent program can land on their shadow memory on recent kernels.
	_, err = w.run(ctx, "gcc -O0 -g1 -no-pie -fsanitize=address,undefined -fno-sanitize-recover=all host.c pleat.c -o host")
	if err != nil {
		return nil, errors.Join(err, w.remove())
	}
	return &Host{w}, nil
}

// Close removes the program.
func (h *Host) Close() error { return h.workspace.remove() }

// Run runs trials in one process, and returns a result for each read of each.
// Every ROM, work area and dst is a heap block of exactly its size. A sanitizer's
// report or a hang is an error that names the trial.
func (h *Host) Run(ctx context.Context, trials ...Trial) ([][]Result, error) {
	var report bytes.Buffer
	cmd := exec.CommandContext(ctx, filepath.Join(string(h.workspace), "host"))
	cmd.Stdin, cmd.Stderr = bytes.NewReader(marshalTrials(trials)), &report
	out, err := cmd.Output()
	replies := bytes.NewBuffer(out)
	results := make([][]Result, len(trials))
	for i, trial := range trials {
		for _, read := range trial.Reads {
			result, ok := nextResult(replies, read)
			if !ok {
				return nil, fmt.Errorf("%s: the decoder stopped: %w\n%s", trial.Name, err, &report)
			}
			results[i] = append(results[i], result)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, &report)
	}
	return results, nil
}

// marshalTrials returns the input that harness/host.c describes.
func marshalTrials(trials []Trial) (out []byte) {
	put := func(numbers ...uint64) {
		for _, n := range numbers {
			out = binary.NativeEndian.AppendUint64(out, n)
		}
	}
	put(uint64(len(trials)))
	for _, trial := range trials {
		put(uint64(len(trial.ROMs)))
		for _, rom := range trial.ROMs {
			put(uint64(len(rom)))
			out = append(out, rom...)
		}
		works := 0
		for _, r := range trial.Reads {
			works = max(works, r.Work+1)
		}
		put(uint64(works), uint64(len(trial.Reads)))
		for _, r := range trial.Reads {
			put(uint64(r.ROM), uint64(r.Work), r.Addr, uint64(r.Len))
		}
	}
	return out
}

func nextResult(replies *bytes.Buffer, read Read) (r Result, complete bool) {
	if replies.Len() < 8 {
		return r, false
	}
	if r.Status = Status(int64(binary.NativeEndian.Uint64(replies.Next(8)))); r.Status != OK {
		return r, true
	}
	r.Bytes = replies.Next(read.Len)
	return r, len(r.Bytes) == read.Len
}

// Compiler returns the command that compiles C for the CPU.
func (cpu CPU) Compiler() string { return cpu.compile }

// Compile builds a decoder with a compiler, given with its flags, and Strict. It
// fails if the decoder needs any symbol from elsewhere, or C cannot call pleat_read.
func Compile(ctx context.Context, d emit.Decoder, compiler string) (err error) {
	w, err := newWorkspace(d)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.remove()) }()
	if _, err := w.run(ctx, slices.Concat([]string{compiler, "-c pleat.c"}, Strict)...); err != nil {
		return err
	}
	symbols, err := w.run(ctx, "nm --extern-only --format=just-symbols pleat.o")
	if err == nil && string(symbols) != "pleat_read\n" {
		err = fmt.Errorf("%s: the decoder's external symbols are %q, expected pleat_read alone", compiler, bytes.Fields(symbols))
	}
	return err
}
