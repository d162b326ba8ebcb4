package firmware

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/pleat-project/pleat/internal/program"
)

const endRecord = ":00000001FF\n"

func record(kind byte, offset uint16, data string) string {
	body := append([]byte{byte(len(data)), byte(offset >> 8), byte(offset), kind}, data...)
	var sum byte
	for _, b := range body {
		sum += b
	}
	return fmt.Sprintf(":%X%02X\n", body, -sum)
}

var (
	cleanHex = record(4, 0, "\x08\x00") + record(0, 0, "\xAB\xCD\xEF\x01") + record(0, 4, "\x23\x45") +
		record(0, 0x100, "\xFE\xDC") + record(5, 0, "\x08\x00\x00\x05") + endRecord
	cleanRegions = []program.Region{region(0x8000000, "\xAB\xCD\xEF\x01\x23\x45"), region(0x8000100, "\xFE\xDC")}
)

func toUTF16(s string, big bool) []byte {
	var order binary.AppendByteOrder = binary.LittleEndian
	if big {
		order = binary.BigEndian
	}
	var data []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestHexSpellings(t *testing.T) {
	breaks := func(s string) string { return strings.ReplaceAll(cleanHex, "\n", s) }
	for name, text := range map[string]string{
		"clean":           cleanHex,
		"CRLF":            breaks("\r\n"),
		"CR":              breaks("\r"),
		"no line breaks":  breaks(""),
		"blanks":          "\n \n" + breaks(" \t\u00A0\n\n  "),
		"lower case":      strings.ToLower(cleanHex),
		"mixed case":      strings.Replace(cleanHex, "ABCD", "AbcD", 1),
		"byte order mark": "\uFEFF" + cleanHex,
		"Ctrl-Z":          cleanHex + "\x1A\x1A",
		"padded":          cleanHex + strings.Repeat("\x00", 20),
		"comments":        "; Gerät 𝟙\n# 12:00\n// v2\n;" + record(0, 0, "off") + breaks(" ; note\n"),
		"two end records": cleanHex + endRecord,
	} {
		for encoding, data := range map[string][]byte{
			"UTF-8":            []byte(text),
			"UTF-16LE":         toUTF16("\uFEFF"+text, false),
			"UTF-16BE":         toUTF16("\uFEFF"+text, true),
			"UTF-16LE, no BOM": toUTF16(text, false),
			"UTF-16BE, no BOM": toUTF16(text, true),
		} {
			t.Run(name+"/"+encoding, func(t *testing.T) {
				f := mustRead(t, data, asThumb)
				wantEqual(t, "format", f.Format, "ihex")
				wantEqual(t, "regions", f.Program.Regions, cleanRegions)
				wantEqual(t, "entries", f.Program.Entries, []uint64{0x8000004})
				wantEqual(t, "warnings", f.Warnings, nil)

				wantEqual(t, "mask", Mask(data, f.Extents, f.Program), nil)
				for _, e := range f.Extents {
					left := data[e.Offset:][:e.Len*spellings[e.Encoding].width]
					if name == "mixed case" {
						left = bytes.ReplaceAll(left, []byte{0x20}, nil)
					}
					wantEqual(t, "what is left of the code", left, make([]byte, len(left)))
				}
			})
		}
	}
}

func TestHexAddresses(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []program.Region
	}{
		"any order":    {record(0, 2, "cd") + record(0, 0, "ab"), []program.Region{region(0, "abcd")}},
		"repeats":      {record(0, 0, "abcd") + record(0, 1, "b") + record(0, 2, "cde") + record(0, 0, "abcd"), []program.Region{region(0, "abcde")}},
		"empty record": {record(0, 9, "") + record(0, 0, "a"), []program.Region{region(0, "a")}},
		"segment wrap": {record(2, 0, "\x12\x34") + record(0, 0xFFFE, "abcd"), []program.Region{region(0x12340, "cd"), region(0x2233E, "ab")}},
		"linear carry": {record(4, 0, "\x00\x01") + record(0, 0xFFFE, "abcd"), []program.Region{region(0x1FFFE, "abcd")}},
		"linear wrap":  {record(4, 0, "\xFF\xFF") + record(0, 0xFFFF, "abc"), []program.Region{region(0, "bc"), region(0xFFFFFFFF, "a")}},
	} {
		wantEqual(t, name, mustRead(t, []byte(c.text+endRecord), asThumb).Program.Regions, c.want)
	}
	f := mustRead(t, []byte(record(0, 0x1234, "ab")+record(3, 0, "\x01\x00\x02\x34")+endRecord), asThumb)
	wantEqual(t, "segment start", f.Program.Entries, []uint64{0x1234})
}

func TestHexWordAddresses(t *testing.T) {
	data := []byte(record(0, 0x10, "abcd") + record(0, 0x12, "efgh") + endRecord)
	wantError(t, data, Options{}, ErrOverlap, "pass --word-addresses")
	wantEqual(t, "regions", mustRead(t, data, Options{WordAddresses: true}).Program.Regions, []program.Region{region(0x20, "abcdefgh")})
	wantError(t, []byte(record(0, 0, "abc")), Options{WordAddresses: true}, ErrOption, "app:1: record holds 3 bytes")
}

func TestHexEnd(t *testing.T) {
	wantWarning(t, mustRead(t, []byte(strings.TrimSuffix(cleanHex, endRecord)), asThumb), "no end record; the file may be truncated")
	wantWarning(t, mustRead(t, []byte(cleanHex+"Built on Monday\n"), asThumb), "line 7 follows the end record")

	joined := mustRead(t, []byte(cleanHex+record(0, 8, "boot")+endRecord), asThumb)
	wantWarning(t, joined, "records follow the end record, from line 7")
	wantEqual(t, "regions", joined.Program.Regions, slices.Concat([]program.Region{region(8, "boot")}, cleanRegions))
}

func TestHexErrors(t *testing.T) {
	first := record(0, 0, "abcd")
	for _, c := range []struct {
		text string
		kind error
		want string
	}{
		{first + "\r\n:01000400AC3F\n", ErrDamaged, "app:3: checksum is 0x3F, expected 0x4F"},
		{first + record(6, 0, ""), ErrDamaged, "app:2: unknown record type 06"},
		{first + record(4, 0, "a"), ErrDamaged, "app:2: record of type 04 has 1 data bytes, expected 2"},
		{first + first[:12], ErrDamaged, "app:2: record ends after 11 of its 18 digits"},
		{first + ":00000001FF00", ErrDamaged, "app:2: record has 12 digits"},
		{first + ":0000\x1B001FF", ErrDamaged, `app:2: "\x1b" is not a hexadecimal digit (character 6`},
		{";" + cleanHex[1:], ErrDamaged, "app:1: expected an Intel HEX record"},
		{first[1:], ErrDamaged, "app:1: expected an Intel HEX record"},
		{cleanHex + first[:12], ErrDamaged, "app:7: record ends"},
		{first + record(0, 1, "b") + record(0, 3, "X"), ErrOverlap, "app:3: records overlap: address 0x3 is 0x58 here but 0x64 on line 1"},
		{endRecord, ErrNoCode, "no data records"},
	} {
		wantError(t, []byte(c.text), asThumb, c.kind, c.want)
	}
}

// No change to one byte may give other code without a word.
func TestHexCorruption(t *testing.T) {
	for _, clean := range [][]byte{[]byte(cleanHex), []byte(record(0, 0, "ab") + endRecord), toUTF16("\uFEFF"+cleanHex, false)} {
		want := mustRead(t, clean, asThumb).Program.Regions
		for i := range clean {
			damaged := [][]byte{slices.Delete(bytes.Clone(clean), i, i+1), bytes.Clone(clean[:i])}
			for c := range 256 {
				damaged = append(damaged, slices.Replace(bytes.Clone(clean), i, i+1, byte(c)))
			}
			for _, data := range damaged {
				// Part of a byte order mark is too little to tell.
				if len(data) < 4 && clean[0] != ':' {
					continue
				}
				f, err := tryRead(t, data, asThumb)
				if err == nil && f.Format != "ihex" {
					t.Fatalf("read %q as %s", data, f.Format)
				}
				if err == nil && len(f.Warnings) == 0 {
					wantEqual(t, fmt.Sprintf("%q", data), f.Program.Regions, want)
				}
			}
		}
	}
}

func TestHexFromOtherTools(t *testing.T) {
	code := randomBytes(70001)
	for _, c := range []struct {
		debianPackage, command string
		addr                   uint64
	}{
		{"srecord", "srec_cat in -binary -offset 0x800FFF1 -o out -intel", 0x800FFF1},
		{"srecord", "srec_cat in -binary -offset 0x1FFF1 -o out -intel -address-length=3", 0x1FFF1},
		{"srecord", "srec_cat in -binary -o out -intel -output_block_size=255", 0},
		{"binutils", "objcopy -I binary -O ihex --change-addresses 0xF8003 in out", 0xF8003},
	} {
		f := mustRead(t, runOn(t, code, c.debianPackage, c.command), asThumb)
		if r := f.Program.Regions; len(r) != 1 || r[0].Addr != c.addr || !bytes.Equal(r[0].Bytes, code) {
			t.Errorf("%s: read other code", c.command)
		}
	}
}
