package peer

import (
	"bytes"
	"context"
	"fmt"
	"math"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/program"
	"github.com/pleat-project/pleat/internal/rom"
)

// Dictionaries of every power of two in this range are tried.
const (
	minDictionary = 1 << 10
	maxDictionary = 64 << 10
)

// sampleBytes is about how much of the code is compressed to choose a dictionary.
const sampleBytes = 48 << 10

// bufferBytes leaves room after the longest block, which both libraries need
// before they take their fastest paths.
const bufferBytes = 2 * rom.MaxBlock

// Scheme is a compressor of single blocks against a dictionary.
type Scheme struct {
	Name string
	// dictionary turns trained content into the form that the library loads.
	dictionary func(content []byte, sample []codec.Block) []byte
	encode     func(dictionary []byte, blocks []codec.Block) ([][]byte, error)
	// payload drops the part of a coded block that an index makes redundant.
	payload func(coded []byte) ([]byte, error)
	decoder func(b *Blocks) (Decoder, error)
}

// Blocks is a program compressed by a Scheme.
type Blocks struct {
	scheme *Scheme
	// Dictionary is in the library's own format: for Zstd it has a header and
	// entropy tables, and for LZ4 it is the bytes that precede every block.
	Dictionary []byte
	// Plain holds the blocks of code, cut as Pleat cuts them.
	Plain []codec.Block
	// Coded holds each block as the library's decoder takes it, even if it grew:
	// a whole Zstandard frame, or an LZ4 block. They lie end to end in memory.
	Coded [][]byte
	// Payloads holds what is counted of each block: the coded form without
	// headers or, where that would be no shorter, the plain block. So a payload
	// is plain exactly when it has the plain block's length.
	Payloads [][]byte
	// ROM is a Pleat ROM with the dictionary as its tables and these payloads.
	// Size is its size, and Parts divides that.
	ROM   *rom.ROM
	Size  int
	Parts rom.Parts
}

// Decoder returns block i of a Blocks, in a buffer that the next call may
// reuse. It is not safe for concurrent use.
type Decoder func(i int) ([]byte, error)

// NewDecoder returns a Decoder that has loaded the dictionary.
func (b *Blocks) NewDecoder() (Decoder, error) { return b.scheme.decoder(b) }

// Compress cuts a program into blocks of the given size, and compresses each
// with the dictionary that gives the least total. It uses one core.
func (s *Scheme) Compress(ctx context.Context, p *program.Program, block int) (*Blocks, error) {
	layout, err := rom.Fixed(p, block)
	if err != nil {
		return nil, err
	}
	plain := layout.Split(p)
	dictionary, err := s.chooseDictionary(ctx, plain, p.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Name, err)
	}
	b, err := s.compress(dictionary, plain)
	if err == nil {
		err = b.check()
	}
	if err == nil {
		err = b.account(layout, p)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Name, err)
	}
	return b, nil
}

func (s *Scheme) chooseDictionary(ctx context.Context, plain []codec.Block, codeSize int) ([]byte, error) {
	// An odd stride does not fall in step with tables or aligned functions.
	var sample []codec.Block
	sampled := 0
	for i := 0; i < len(plain); i += codeSize/sampleBytes | 1 {
		sample = append(sample, plain[i])
		sampled += len(plain[i].Bytes)
	}
	content := train(plain, maxDictionary)
	var best []byte
	least := math.Inf(1)
	for size := minDictionary; size <= maxDictionary; size *= 2 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		dictionary := s.dictionary(content[max(0, len(content)-size):], sample)
		b, err := s.compress(dictionary, sample)
		if err != nil {
			return nil, err
		}
		total := float64(len(dictionary))
		for _, payload := range b.Payloads {
			total += float64(len(payload)) * float64(codeSize) / float64(sampled)
		}
		if total < least {
			best, least = dictionary, total
		}
		if size >= len(content) {
			break
		}
	}
	return best, nil
}

func (s *Scheme) compress(dictionary []byte, plain []codec.Block) (*Blocks, error) {
	coded, err := s.encode(dictionary, plain)
	if err != nil {
		return nil, err
	}
	b := &Blocks{scheme: s, Dictionary: dictionary, Plain: plain, Coded: coded}
	// Scattered blocks would cost a decoder cache misses that a ROM does not.
	all := bytes.Join(coded, nil)
	for i, block := range plain {
		n := len(coded[i])
		coded[i], all = all[:n], all[n:]
		payload, err := s.payload(coded[i])
		if err != nil {
			return nil, err
		}
		if len(payload) >= len(block.Bytes) {
			payload = block.Bytes
		}
		b.Payloads = append(b.Payloads, payload)
	}
	return b, nil
}

func (b *Blocks) check() error {
	decode, err := b.NewDecoder()
	if err != nil {
		return err
	}
	for i, want := range b.Plain {
		got, err := decode(i)
		if err == nil && !bytes.Equal(got, want.Bytes) {
			err = errDiffers
		}
		if err != nil {
			return fmt.Errorf("the block at %#x: %w", want.Addr, err)
		}
	}
	return nil
}

// account builds a real ROM, so that a peer pays for the same header and index as a codec.
func (b *Blocks) account(layout *rom.Layout, p *program.Program) error {
	data, err := rom.Build(codec.Info{Name: b.scheme.Name}, layout,
		&codec.Input{Program: p, Blocks: b.Plain}, &codec.Output{Tables: b.Dictionary, Blocks: b.Payloads})
	if err != nil {
		return err
	}
	r, err := rom.Parse(data)
	if err != nil {
		return err
	}
	b.ROM, b.Size, b.Parts = r, len(data), r.Parts()
	return nil
}
