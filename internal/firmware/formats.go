package firmware

import "bytes"

// input is a file, as bytes and as the text that it may be.
type input struct {
	data []byte
	text *text
}

// option is a set of the Options that apply to only some formats.
type option uint8

const (
	optionBase option = 1 << iota
	optionSections
	optionWordAddresses
)

type format struct {
	name string
	// title names a file of this format in a sentence.
	title string
	// match also accepts a damaged file, which must not pass for a raw binary.
	match func(*input) bool
	// read is nil if the format is only recognised. Then remedy says what to do.
	read    func(*input, Options) (*File, error)
	remedy  string
	options option
}

// formats is in the order of testing: magic numbers, then text, then anything.
var formats = []format{
	{name: "elf", title: "an ELF file", match: isELF, read: readELF, options: optionSections},
	{
		title: "a .pleat image", match: startsWith("\x89PLEAT\r\n"),
		remedy: "it is already packed; `pleat unpack` gives the original file",
	},
	{
		title: "an ar archive", match: startsWith("!<arch>\n", "!<thin>\n"),
		remedy: "link it first, then pack the linked program",
	},
	{
		title: "a UF2 file", match: startsWith("UF2\nWQ]\x9e"),
		remedy: "pack the ELF file that it was made from, or the output of `objcopy -O ihex` on that",
	},
	{
		title: "a DFU file", match: isDFU,
		remedy: "pack the ELF file that it was made from, or the output of `objcopy -O ihex` on that",
	},
	{name: "ihex", title: "an Intel HEX file", match: isIntelHex, read: readIntelHex, options: optionWordAddresses},
	{
		title: "a Motorola S-record file", match: isSRecord,
		remedy: "convert it with `srec_cat IN -o OUT.hex -intel` or `objcopy -I srec -O ihex IN OUT.hex`",
	},
	{
		title: "a TI-TXT file", match: isTIText,
		remedy: "convert it with `srec_cat IN -ti-txt -o OUT.hex -intel`",
	},
}

var rawFormat = format{name: "binary", title: "a raw binary", read: readRaw, options: optionBase}

func formatOf(in *input) format {
	for _, f := range formats {
		if f.match(in) {
			return f
		}
	}
	return rawFormat
}

// check refuses a format that has no reader, and options that would be ignored.
func (f format) check(opts Options) error {
	if f.read == nil {
		return errorf(ErrUnsupported, "cannot read code from %s: %s", f.title, f.remedy)
	}
	for _, o := range []struct {
		given   bool
		option  option
		purpose string
	}{
		{opts.Base != nil, optionBase, "--base is for raw binaries"},
		{len(opts.Sections) > 0, optionSections, "--section is for ELF files"},
		{opts.ROData, optionSections, "--rodata is for ELF files"},
		{opts.WordAddresses, optionWordAddresses, "--word-addresses is for Intel HEX files"},
	} {
		if o.given && f.options&o.option == 0 {
			return errorf(ErrOption, "%s, and this is %s; leave the option out", o.purpose, f.title)
		}
	}
	return nil
}

func startsWith(magics ...string) func(*input) bool {
	return func(in *input) bool {
		for _, magic := range magics {
			if bytes.HasPrefix(in.data, []byte(magic)) {
				return true
			}
		}
		return false
	}
}

// isDFU looks for ST's prefix, or the suffix of DFU 1.1 appendix B, which ends
// with "UFD", its own length and a CRC.
func isDFU(in *input) bool {
	const suffixLen = 16
	n := len(in.data)
	return startsWith("DfuSe\x01")(in) || n >= suffixLen && string(in.data[n-8:n-4]) == "UFD\x10"
}

func isSRecord(in *input) bool {
	return in.text.holdsRecords(func(line []byte) int {
		const shortest = len("S9030000FC")
		if digits := hexRun(line[1:]); (line[0] == 'S' || line[0] == 's') && 1+digits >= shortest {
			return 1 + digits
		}
		return 0
	})
}

func isTIText(in *input) bool {
	return in.text.holdsRecords(func(line []byte) int {
		if line[0] == '@' && len(line) >= len("@0000") && hexRun(line[1:]) == len(line)-1 {
			return len(line)
		}
		return 0
	})
}
