package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/pleat-project/pleat"
	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/codec/registry"
	"github.com/pleat-project/pleat/internal/peer"
)

const (
	speedRounds = 41
	// roundReads is the least number of blocks in a round, so that a small file's
	// round is not mostly the refilling of caches that the last decoder emptied.
	roundReads = 8192
)

// reference is the decoder whose speed the others are divided by.
var reference = peer.Zstd

func speedTable(ctx context.Context, c *corpus) (string, error) {
	var names []string
	for _, each := range registry.All() {
		names = append(names, each.Info().Name)
	}
	for _, s := range schemes {
		names = append(names, s.Name)
	}
	times, speeds := map[string]series{}, map[string]series{}
	for _, name := range names {
		times[name], speeds[name] = c.series(), c.series()
	}
	err := c.each(ctx, "decoding", func(i int, f *file) error {
		blocks, racers, err := racersFor(ctx, f)
		if err != nil {
			return err
		}
		rounds, err := race(ctx, blocks, racers)
		for name, ns := range rounds {
			times[name][i], speeds[name][i] = median(ns), median(rounds[reference.Name].over(ns))
		}
		return err
	})
	if err != nil {
		return "", err
	}
	var columns []column
	for _, name := range names {
		columns = append(columns, column{name + ", ns", 0, times[name], nil})
	}
	for _, name := range names {
		if name != reference.Name {
			columns = append(columns, column{name + " speed ÷ " + reference.Name, 2, speeds[name], lowest})
		}
	}
	return fileGrid(c, columns), nil
}

type racer struct {
	name   string
	decode peer.Decoder
}

// racersFor returns a file's blocks, and each decoder of them.
func racersFor(ctx context.Context, f *file) (blocks []codec.Block, racers []racer, err error) {
	for _, s := range schemes {
		b, err := s.Compress(ctx, f.program, lineBytes)
		if err != nil {
			return nil, nil, err
		}
		decode, err := b.NewDecoder()
		if err != nil {
			return nil, nil, err
		}
		blocks, racers = b.Plain, append(racers, racer{s.Name, decode})
	}
	for _, each := range registry.All() {
		if info := each.Info(); takes(info, f.program.Ranges...) {
			p, err := f.pack(ctx, setting{codec: info.Name, block: lineBytes})
			if err != nil {
				return nil, nil, err
			}
			racers = append(racers, racer{info.Name, blockReader(p.Image, blocks)})
		}
	}
	return blocks, racers, nil
}

func blockReader(img *pleat.Image, blocks []codec.Block) peer.Decoder {
	buf := make([]byte, lineBytes)
	return func(i int) ([]byte, error) {
		n, err := img.ReadAt(buf[:len(blocks[i].Bytes)], int64(blocks[i].Addr))
		return buf[:n], err
	}
}

// race returns each decoder's nanoseconds per block in each round. All get the same
// order within a round, and a new one in the next, which no branch predictor can learn.
func race(ctx context.Context, blocks []codec.Block, racers []racer) (map[string]series, error) {
	var order []int
	var wantSum int
	for len(order) < roundReads {
		for i, b := range blocks {
			order = append(order, i)
			wantSum += lastByte(b.Bytes)
		}
	}
	for _, r := range racers {
		if err := r.check(blocks); err != nil {
			return nil, err
		}
	}
	// Packing leaves garbage, whose collection would slow whichever decoder it met.
	runtime.GC()
	random := rand.New(rand.NewPCG(1, 1))
	rounds := map[string]series{}
	for range speedRounds {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		for _, turn := range random.Perm(len(racers)) {
			r := racers[turn]
			elapsed, err := r.lap(order, wantSum)
			if err != nil {
				return nil, err
			}
			rounds[r.name] = append(rounds[r.name], float64(elapsed.Nanoseconds())/float64(len(order)))
		}
	}
	return rounds, nil
}

func (r racer) check(blocks []codec.Block) error {
	for i, b := range blocks {
		got, err := r.decode(i)
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		if !bytes.Equal(got, b.Bytes) {
			return fmt.Errorf("%s: the block at %#x decodes to other bytes", r.name, b.Addr)
		}
	}
	return nil
}

// lap checks only a sum: a full comparison would add much to the time of LZ4.
func (r racer) lap(order []int, wantSum int) (time.Duration, error) {
	sum, start := 0, time.Now()
	for _, i := range order {
		got, err := r.decode(i)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", r.name, err)
		}
		sum += lastByte(got)
	}
	elapsed := time.Since(start)
	if sum != wantSum {
		return 0, fmt.Errorf("%s: blocks decode to other bytes in a random order", r.name)
	}
	return elapsed, nil
}

func lastByte(block []byte) int { return int(block[len(block)-1]) }
