package parallel

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestEachCallsEveryIndexOnceAndReportsIt(t *testing.T) {
	for _, workers := range []int{0, 1, 3, 100} {
		for _, n := range []int{0, 1, 50} {
			calls, reported := make([]int, n), 0
			pool := Pool{Workers: workers, Progress: func(stage string, done, total int) {
				if reported++; stage != "counting" || done != reported || total != n {
					t.Errorf("report %d of %d was %q, %d, %d", reported, n, stage, done, total)
				}
			}}
			err := pool.Each(t.Context(), "counting", n, func(i int) error { calls[i]++; return nil })
			if err != nil || reported != n || !slices.Equal(calls, slices.Repeat([]int{1}, n)) {
				t.Errorf("%d workers: calls %v, %d reports, error %v", workers, calls, reported, err)
			}
		}
	}
}

func TestEachUsesExactlyItsWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		err := Pool{Workers: 3}.Each(t.Context(), "", 12, func(int) error { time.Sleep(time.Second); return nil })
		if took := time.Since(start); err != nil || took != 4*time.Second {
			t.Errorf("12 calls of a second on 3 workers took %v, error %v", took, err)
		}
	})
}

func TestEachReturnsTheLowestFailureAndStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		errs := []error{errors.New("lowest"), errors.New("earliest")}
		var calls atomic.Int32
		err := Pool{Workers: 2}.Each(t.Context(), "", 100, func(i int) error {
			calls.Add(1)
			time.Sleep(time.Duration(2-i) * time.Second)
			return errs[i%2]
		})
		if !errors.Is(err, errs[0]) || calls.Load() != 2 {
			t.Errorf("got %v after %d calls, want %v after 2", err, calls.Load(), errs[0])
		}
	})
}

func TestEachStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	err := Pool{Workers: 1}.Each(ctx, "", 100, func(int) error {
		if calls++; calls == 3 {
			cancel()
		}
		return nil
	})
	if !errors.Is(err, context.Canceled) || calls != 3 {
		t.Errorf("got %v after %d calls, want a cancellation after 3", err, calls)
	}
}

func TestSpansDoNotDependOnWorkers(t *testing.T) {
	for _, workers := range []int{1, 2, 8} {
		got := make([][2]int, 3)
		err := Pool{Workers: workers}.Spans(t.Context(), "", 10, 4, func(lo, hi int) error { got[lo/4] = [2]int{lo, hi}; return nil })
		if want := [][2]int{{0, 4}, {4, 8}, {8, 10}}; err != nil || !slices.Equal(got, want) {
			t.Errorf("%d workers: got %v, %v; want %v", workers, got, err, want)
		}
	}
}
