package codec

import (
	"errors"
	"maps"
	"testing"
)

var toy = Info{Name: "toy", Options: []Option{
	{Name: "tables", Default: "1K", Min: 16, Max: 8192},
	{Name: "order", Default: "up", Choices: []string{"up", "down"}},
}}

func TestResolve(t *testing.T) {
	for _, tc := range []struct {
		given  map[string]string
		want   Options
		tables int
	}{
		{nil, Options{"tables": "1024", "order": "up"}, 1024},
		{map[string]string{"tables": "8K", "order": "down"}, Options{"tables": "8192", "order": "down"}, 8192},
		{map[string]string{"tables": "0x10"}, Options{"tables": "16", "order": "up"}, 16},
	} {
		got, err := toy.Resolve(tc.given)
		if err != nil || !maps.Equal(got, tc.want) || got.Int("tables") != tc.tables {
			t.Errorf("Resolve(%v) = %v, %v; want %v", tc.given, got, err, tc.want)
		}
	}
}

func TestResolveRefuses(t *testing.T) {
	for _, tc := range []struct {
		info              Info
		name, value, want string
	}{
		{toy, "tables", "15", `option tables of codec toy is "15"; it takes 16 to 8192`},
		{toy, "tables", "8193", `option tables of codec toy is "8193"; it takes 16 to 8192`},
		{toy, "tables", "", `option tables of codec toy is ""; it takes 16 to 8192`},
		{toy, "order", "UP", `option order of codec toy is "UP"; it takes up, down`},
		{toy, "speed", "1", `codec toy has no option "speed"; it has order, tables`},
		{Info{Name: "bare"}, "speed", "1", `codec bare has no option "speed"; it has none`},
		{Info{Name: "zero", Options: []Option{{Name: "n", Max: 1}}}, "n", "x", `option n of codec zero is "x"; it takes 0 to 1`},
	} {
		if _, err := tc.info.Resolve(map[string]string{tc.name: tc.value}); err == nil || err.Error() != tc.want {
			t.Errorf("%s=%s gives %v, want %s", tc.name, tc.value, err, tc.want)
		}
	}
}

func TestSpan(t *testing.T) {
	for _, tc := range []struct{ blocks, bytes, want int }{{1000, 64000, SpanBytes / 64}, {5, 5, SpanBytes}, {2, 4 * SpanBytes, 1}} {
		if got := Span(tc.blocks, tc.bytes); got != tc.want {
			t.Errorf("Span(%d, %d) = %d, want %d", tc.blocks, tc.bytes, got, tc.want)
		}
	}
}

func TestTableErrorCarriesItsOffset(t *testing.T) {
	err := TableErrorf(12, "entry %d is impossible", 3)
	if e, ok := errors.AsType[*TableError](err); !ok || e.Offset != 12 || e.Error() != "byte 12 of the codec's tables: entry 3 is impossible" {
		t.Errorf("the error is %#v", err)
	}
}
