// Package units reads the sizes and addresses that users type.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// ParseAddress reads a decimal number, or a hexadecimal one after 0x. A leading
// zero does not mean octal: 08000000 is refused, being most likely hexadecimal.
func ParseAddress(s string) (uint64, error) {
	digits, base := s, 10
	if rest, ok := strings.CutPrefix(strings.ToLower(s), "0x"); ok {
		digits, base = rest, 16
	} else if len(s) > 1 && s[0] == '0' && strings.Trim(s, "0") != "" {
		return 0, fmt.Errorf("%q is ambiguous: write 0x%s for hexadecimal, or drop the leading zero", s, s)
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number such as 4096 or 0x1000", s)
	}
	return n, nil
}

// ParseSize reads a number as ParseAddress does, with an optional K or M for
// 1,024 or 1,048,576. The result fits in 31 bits.
func ParseSize(s string) (int, error) {
	number, unit := strings.ToUpper(s), uint64(1)
	for _, u := range []struct {
		suffix string
		unit   uint64
	}{{"K", 1 << 10}, {"KB", 1 << 10}, {"KIB", 1 << 10}, {"M", 1 << 20}, {"MB", 1 << 20}, {"MIB", 1 << 20}} {
		if rest, ok := strings.CutSuffix(number, u.suffix); ok {
			number, unit = rest, u.unit
			break
		}
	}
	n, err := ParseAddress(number)
	if err != nil {
		return 0, fmt.Errorf("%q is not a size such as 64, 0x40 or 8K", s)
	}
	if n > math.MaxInt32/unit {
		return 0, fmt.Errorf("%q is too large: a size must be below 2048M", s)
	}
	return int(n * unit), nil
}
