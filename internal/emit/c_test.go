package emit

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pleat-project/pleat/internal/codec/registry"
	"github.com/pleat-project/pleat/internal/image"
	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/parallel"
	"github.com/pleat-project/pleat/internal/program"
)

// Package conformance builds and runs the decoders. These tests cover their text.

func TestSpecialize(t *testing.T) {
	sections := map[string]bool{"YES": true, "NO": false}
	values := map[string]uint32{"ONE": 1, "MASK": 0xAB, "BLOCK_BYTES": 64}
	// A bar stands for the end of a line.
	for source, want := range map[string]string{
		"//go:build ignore||a|":                                           "a|",
		"#if PLEAT_IF_YES|a|#else|b|#endif|c|":                            "a|c|",
		"#if PLEAT_IF_NO|a|#else|b|#endif|c|":                             "b|c|",
		"#if PLEAT_IF_NO|#if PLEAT_IF_YES|a|#else|b|#endif|c|#endif|d|":   "d|",
		"#if PLEAT_IF_NO|#if PLEAT_IF_NO|a|#else|b|#endif|#else|c|#endif": "c|",
		"#if PLEAT_IF_YES|#ifdef X|a|#else|b|#endif|#endif|":              "#ifdef X|a|#else|b|#endif|",
		"#if PLEAT_IF_NO|#ifdef X|a|#else|b|#endif|#endif|":               "",
		"#ifndef X|#if PLEAT_IF_NO|a|#endif|#else|b|#endif|":              "#ifndef X|#else|b|#endif|",
		"#if PLEAT_IF_NO|PLEAT_VALUE_UNSET|#endif|":                       "",
		"f(PLEAT_VALUE_ONE, PLEAT_VALUE_MASK, PLEAT_VALUE_BLOCK_BYTES)|":  "f(1, 0x000000ABu, 64)|",
	} {
		got := specialize(strings.ReplaceAll(source, "|", "\n"), sections, values)
		if got = strings.ReplaceAll(got, "\n", "|"); got != want {
			t.Errorf("%s becomes %s, want %s", source, got, want)
		}
	}
}

func TestSpecializePanicsOnAnUnknownName(t *testing.T) {
	for _, source := range []string{"#if PLEAT_IF_TYPO\n#endif\n", "PLEAT_VALUE_TYPO\n"} {
		func() {
			defer func() {
				if r := recover(); !strings.Contains(fmt.Sprint(r), "TYPO") {
					t.Errorf("%q panics with %v", source, r)
				}
			}()
			specialize(source, nil, nil)
		}()
	}
}

func TestCDescribesTheImage(t *testing.T) {
	c, err := registry.ByName(registry.Default)
	if err != nil {
		t.Fatal(err)
	}
	const size = 256
	for _, tc := range []struct {
		addr           uint64
		ids            []isa.ID
		settings       image.Settings
		names, address string
		block          int
	}{
		{0, []isa.ID{isa.None}, image.Settings{}, "none", "uint32_t", 64},
		{1<<32 - size, []isa.ID{isa.ARM, isa.None, isa.Thumb, isa.ARM}, image.Settings{Block: 16}, "arm and thumb", "uint32_t", 16},
		{1<<32 - size + 1, []isa.ID{isa.RV64}, image.Settings{Block: 4096}, "rv64", "uint64_t", 4096},
		{0, []isa.ID{isa.PPC}, image.Settings{Cuts: []uint64{65, 192}}, "ppc", "uint32_t", 128},
	} {
		p := &program.Program{Regions: []program.Region{{Addr: tc.addr, Bytes: make([]byte, size)}}}
		for i, id := range tc.ids {
			p.Ranges = append(p.Ranges, program.Range{Addr: tc.addr + 16*uint64(i), ISA: id})
		}
		tc.settings.Codec = c
		code, err := image.Compress(t.Context(), p, tc.settings, parallel.Pool{})
		if err != nil {
			t.Fatal(err)
		}
		d := C(code)
		for _, want := range []string{
			"the " + registry.Default + " codec and " + tc.names + " code.",
			"typedef " + tc.address + " pleat_address;",
			fmt.Sprintf("#define PLEAT_BLOCK_BYTES %d\n", tc.block),
			fmt.Sprintf("#define PLEAT_WORK_BYTES %d\n", d.WorkBytes),
		} {
			if !strings.Contains(d.Header, want) {
				t.Errorf("the header for %s code lacks %q", tc.names, want)
			}
		}
		for _, marker := range []string{"PLEAT_IF_", "PLEAT_VALUE_", "go:build"} {
			if strings.Contains(d.Header+d.Source, marker) {
				t.Errorf("the decoder for %s code still holds %s", tc.names, marker)
			}
		}
	}
}
