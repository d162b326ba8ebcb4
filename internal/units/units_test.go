package units

import (
	"math"
	"strings"
	"testing"
)

func TestParseAddress(t *testing.T) {
	for s, want := range map[string]uint64{
		"0": 0, "000": 0, "4096": 4096, "0x1000": 4096, "0X0800aBcD": 0x0800abcd, "0xffffffffffffffff": math.MaxUint64,
	} {
		if got, err := ParseAddress(s); got != want || err != nil {
			t.Errorf("ParseAddress(%q) = %d, %v; want %d", s, got, err, want)
		}
	}
	for _, s := range []string{"", "0x", "-1", "+1", " 1", "1_000", "ff", "4K", "0b1", "0x10000000000000000", "18446744073709551616"} {
		if got, err := ParseAddress(s); err == nil {
			t.Errorf("ParseAddress(%q) = %d, want an error", s, got)
		}
	}
	if _, err := ParseAddress("08000000"); err == nil || !strings.Contains(err.Error(), "0x08000000") {
		t.Errorf("a leading zero gave %v, want a hint to write 0x", err)
	}
}

func TestParseSize(t *testing.T) {
	for s, want := range map[string]int{
		"0": 0, "64": 64, "0x40": 64, "0x1B": 27, "8K": 8192, "8k": 8192, "8kB": 8192, "8KiB": 8192, "0x10K": 16384,
		"1M": 1 << 20, "1MB": 1 << 20, "2MiB": 2 << 20, "2047M": 2047 << 20, "2147483647": math.MaxInt32,
	} {
		if got, err := ParseSize(s); got != want || err != nil {
			t.Errorf("ParseSize(%q) = %d, %v; want %d", s, got, err, want)
		}
	}
	for want, inputs := range map[string][]string{
		"not a size": {"", "K", "-1", "1.5K", "1KK", "1G", "064"},
		"too large":  {"2048M", "2147483648", "0x4000000000000000K"},
	} {
		for _, s := range inputs {
			if got, err := ParseSize(s); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("ParseSize(%q) = %d, %v; want %q", s, got, err, want)
			}
		}
	}
}
