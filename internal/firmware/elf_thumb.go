package firmware

import (
	"bytes"
	"debug/elf"
	"encoding/binary"

	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/program"
)

// armStates tells ARM from Thumb by the best evidence that the file has.
func (f *elfFile) armStates(file *File, code [][]byte, symbols *elfSymbols) []program.Range {
	if len(symbols.mapped) > 0 {
		return symbols.mapped
	}
	if f.isMProfile() {
		return []program.Range{{ISA: isa.Thumb}}
	}
	if len(symbols.functions) > 0 {
		return symbols.functions
	}
	// The entry point ranks below a sure guess: Thumb programs often start in ARM state.
	state := isa.ARM
	if f.entry&1 != 0 {
		state = isa.Thumb
	}
	switch guess, sure := isa.Detect(code); {
	case sure && (guess == isa.ARM || guess == isa.Thumb):
		state, file.Guessed = guess, true
	case guess != state && state == isa.ARM:
		file.warnUnsure(state)
	}
	return []program.Range{{ISA: state}}
}

// Build attributes, from "Addenda to, and Errata in, the ABI for the Arm Architecture".
const (
	armAttributesSection elf.SectionType = 0x70000003

	tagFile           = 1
	tagCPURawName     = 4
	tagCPUName        = 5
	tagCPUArchProfile = 7
	tagCompatibility  = 32
)

// isMProfile says whether the file was built for a Cortex-M, which has only Thumb.
// Attributes that cannot be read say nothing.
func (f *elfFile) isMProfile() bool {
	for attributes := f.armFileAttributes(); len(attributes) > 0; {
		tag, n := binary.Uvarint(attributes)
		if n <= 0 {
			return false
		}
		attributes = attributes[n:]
		// A value is a number or a string, but that of tagCompatibility is both.
		isString := tag == tagCPURawName || tag == tagCPUName || tag > tagCompatibility && tag%2 == 1
		if !isString {
			value, n := binary.Uvarint(attributes)
			if n <= 0 || tag == tagCPUArchProfile {
				return value == 'M'
			}
			attributes = attributes[n:]
		}
		if isString || tag == tagCompatibility {
			_, attributes, _ = bytes.Cut(attributes, []byte{0})
		}
	}
	return false
}

// armFileAttributes returns the standard attributes of the whole file. The section
// is 'A' and then, for each vendor: a length, a name, tagFile, a length, attributes.
func (f *elfFile) armFileAttributes() []byte {
	i := f.findSection(armAttributesSection)
	if i < 0 {
		return nil
	}
	data, _ := f.contents(i)
	data, ok := bytes.CutPrefix(data, []byte("A"))
	for ok && len(data) >= 4 {
		size := uint64(f.order.Uint32(data))
		if size < 4 || size > uint64(len(data)) {
			break
		}
		if body, ok := bytes.CutPrefix(data[4:size], append([]byte("aeabi\x00"), tagFile)); ok && len(body) >= 4 {
			return body[4:]
		}
		data = data[size:]
	}
	return nil
}
