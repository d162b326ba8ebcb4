// Package parallel spreads independent pieces of work over the cores.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Pool runs work on a bounded number of goroutines.
type Pool struct {
	// Workers is the number of goroutines; 0 means one for each core. It never changes a result.
	Workers int
	// Progress, if not nil, is told how far each stage of work has come. It is
	// called from one goroutine at a time.
	Progress func(stage string, done, total int)
}

// Each calls f(0) to f(n-1), starting them in order. It stops early when a call
// fails or ctx ends, and returns the error of the lowest call that failed, so
// that the result does not depend on timing.
func (p Pool) Each(ctx context.Context, stage string, n int, f func(i int) error) error {
	workers := p.Workers
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	var next atomic.Int64
	var mu sync.Mutex
	done := 0
	errs := make([]error, n)
	group, stop := errgroup.WithContext(ctx)
	for range min(workers, n) {
		group.Go(func() error {
			for stop.Err() == nil {
				i := int(next.Add(1) - 1)
				if i >= n {
					break
				}
				if errs[i] = f(i); errs[i] != nil {
					return errs[i]
				}
				if p.Progress != nil {
					mu.Lock()
					done++
					p.Progress(stage, done, n)
					mu.Unlock()
				}
			}
			return nil
		})
	}
	if group.Wait() != nil {
		for _, err := range errs {
			if err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// Spans cuts 0 to n into spans of size items, and calls f on each as Each does.
// The cuts do not depend on the number of workers.
func (p Pool) Spans(ctx context.Context, stage string, n, size int, f func(lo, hi int) error) error {
	return p.Each(ctx, stage, (n+size-1)/size, func(i int) error {
		return f(i*size, min(n, (i+1)*size))
	})
}
