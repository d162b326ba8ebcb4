package cli

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/pleat-project/pleat/internal/parallel"
	"github.com/pleat-project/pleat/internal/report"
)

const (
	// progressDelay keeps quick commands from flickering.
	progressDelay  = 300 * time.Millisecond
	progressPeriod = 100 * time.Millisecond
)

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// console is standard error, which messages share with the progress bar.
// A failure to write there has nowhere to be reported.
type console struct {
	terminal bool

	mu sync.Mutex
	// bar is nil while none is on the screen.
	bar     *progressbar.ProgressBar
	stage   string
	percent int
	closed  bool
}

func newConsole() *console {
	return &console{terminal: isTerminal(os.Stderr) && os.Getenv("TERM") != "dumb"}
}

// say prints one line.
func (c *console) say(message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.closed {
		c.erase()
		fmt.Fprintln(os.Stderr, "pleat: "+report.Printable(message))
	}
}

// interrupted prints the last line, and silences the command that is being abandoned.
func (c *console) interrupted() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	c.closed = true
	if c.terminal {
		// The message covers the ^C that the terminal echoed.
		fmt.Fprint(os.Stderr, "\r")
	}
	fmt.Fprintln(os.Stderr, "pleat: interrupted")
}

// progress returns a pool whose work is shown until stop is called. The bar is
// drawn by the clock, as a stage may go a long time without reporting.
func (c *console) progress(workers int) (pool parallel.Pool, stop func()) {
	pool.Workers = workers
	if !c.terminal {
		return pool, func() {}
	}
	pool.Progress = c.update
	c.update("starting", 0, 1)
	quit := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for wait := progressDelay; ; wait = progressPeriod {
			select {
			case <-time.After(wait):
				c.draw()
			case <-quit:
				return
			}
		}
	})
	return pool, func() {
		close(quit)
		drawing.Wait()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.erase()
	}
}

func (c *console) update(stage string, done, total int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// A bar that has reached 100 never draws again, and another stage may follow.
	c.stage, c.percent = stage, min(99, int(100*int64(done)/int64(total)))
}

func (c *console) draw() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	if c.bar == nil {
		c.bar = progressbar.NewOptions(100, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetWidth(20),
			progressbar.OptionUseANSICodes(true), progressbar.OptionShowDescriptionAtLineEnd(),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false))
	}
	_ = c.bar.Set(c.percent)
	c.bar.Describe(c.stage)
}

func (c *console) erase() {
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
}
