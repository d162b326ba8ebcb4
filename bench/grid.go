package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A series has a figure for each row of a grid, or NaN where there is none.
type series []float64

func newSeries(rows int) series { return slices.Repeat(series{math.NaN()}, rows) }

func (s series) known() series { return slices.DeleteFunc(slices.Clone(s), math.IsNaN) }

// reduce applies f to the figures that there are, or gives NaN if there are none.
func (s series) reduce(f func(series) float64) float64 {
	if known := s.known(); len(known) > 0 {
		return f(known)
	}
	return math.NaN()
}

// with combines two series row by row.
func (s series) with(other series, f func(a, b float64) float64) series {
	out := make(series, len(s))
	for i := range s {
		out[i] = f(s[i], other[i])
	}
	return out
}

func (s series) over(other series) series {
	return s.with(other, func(a, b float64) float64 { return a / b })
}

func geometricMean(s series) float64 {
	sum := 0.0
	for _, v := range s {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(s)))
}

func median(s series) float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

type column struct {
	title  string
	digits int
	values series
	// worst, if not nil, picks the figure for the row of that name.
	worst func(series) float64
}

func highest(s series) float64 { return slices.Max(s) }
func lowest(s series) float64  { return slices.Min(s) }

func (c column) format(v float64) string {
	if math.IsNaN(v) {
		return "–"
	}
	return strconv.FormatFloat(v, 'f', c.digits, 64)
}

// summary says how many rows it covers, if some have no figure.
func (c column) summary(f func(series) float64) string {
	known := c.values.known()
	if f == nil || len(known) == 0 {
		return ""
	}
	text := "**" + c.format(f(known)) + "**"
	if len(known) < len(c.values) {
		text += fmt.Sprintf(" (%d files)", len(known))
	}
	return text
}

// grid returns a Markdown table with a named row for each figure of the columns.
func grid(corner string, rows []string, columns []column) string {
	text := gridLine(corner, columns, func(c column) string { return c.title }) +
		gridLine("---", columns, func(column) string { return "--:" })
	for i, name := range rows {
		text += gridLine(name, columns, func(c column) string { return c.format(c.values[i]) })
	}
	return text
}

// fileGrid is a grid with a row for each file, then the mean and any worst figures.
func fileGrid(c *corpus, columns []column) string {
	var names []string
	for _, f := range c.files {
		names = append(names, f.label())
	}
	text := grid("File", names, columns) +
		gridLine("**Mean**", columns, func(c column) string { return c.summary(geometricMean) })
	if slices.ContainsFunc(columns, func(c column) bool { return c.worst != nil }) {
		text += gridLine("**Worst**", columns, func(c column) string { return c.summary(c.worst) })
	}
	return text
}

func gridLine(first string, columns []column, cell func(column) string) string {
	cells := []string{first}
	for _, c := range columns {
		cells = append(cells, cell(c))
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}
