package firmware

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/pleat-project/pleat/internal/isa"
)

// A record is a colon and then, in hexadecimal: a count of data bytes, a 16-bit
// offset, a type, the data, and a checksum that makes all these bytes sum to zero.
const (
	hexHeaderLen = 4
	hexMinDigits = 2 * (hexHeaderLen + 1)
)

// Record types.
const (
	hexData = iota
	hexEnd
	hexSegmentBase
	hexSegmentStart
	hexLinearBase
	hexLinearStart
)

// hexDataLen gives the number of data bytes that each type but hexData must have.
var hexDataLen = [...]int{hexEnd: 0, hexSegmentBase: 2, hexSegmentStart: 4, hexLinearBase: 2, hexLinearStart: 4}

func isIntelHex(in *input) bool {
	// A file cut off within its first record is too short for the general test.
	if rest, ok := bytes.CutPrefix(trimBlanks(bytes.TrimSpace(in.text.sample())), []byte(":")); ok && hexRun(rest) == len(rest) {
		return true
	}
	return in.text.holdsRecords(func(line []byte) int {
		if lostColon(line) {
			return len(line)
		}
		_, rest, _ := bytes.Cut(line, []byte(":"))
		digits := 0
		for _, c := range rest {
			if isHexDigit(c) {
				digits++
			}
		}
		if hexRun(rest) >= hexMinDigits || digits >= hexMinDigits-1 && digits >= len(rest)-2 {
			return 1 + len(rest)
		}
		return 0
	})
}

// lostColon says whether a line is a sound record but for a missing or changed
// colon. One flipped bit turns a colon into the semicolon that starts a comment.
func lostColon(line []byte) bool {
	for _, s := range [][]byte{line, line[1:]} {
		if n := hexRun(s); n >= hexMinDigits {
			if record, err := decodeRecord(s[:n], 0); err == nil && int(record[3]) < len(hexDataLen) {
				return true
			}
		}
	}
	return false
}

func isComment(line []byte) bool {
	return (line[0] == ';' || line[0] == '#' || bytes.HasPrefix(line, []byte("//"))) && !lostColon(line)
}

// decodeRecord turns hexadecimal digits into a record, less its checksum.
func decodeRecord(digits []byte, line int) ([]byte, error) {
	record := make([]byte, len(digits)/2)
	_, _ = hex.Decode(record, digits[:2*len(record)]) // cannot fail on pairs of digits
	want := hexMinDigits
	if len(record) > 0 {
		want += 2 * int(record[0])
	}
	if len(digits) < want {
		return nil, lineErrorf(line, ErrDamaged, "record ends after %d of its %d digits; the file may be truncated", len(digits), want)
	}
	if len(digits) > want {
		return nil, lineErrorf(line, ErrDamaged, "record has %d digits, but its byte count calls for %d", len(digits), want)
	}
	record, checksum := record[:len(record)-1], record[len(record)-1]
	var sum byte
	for _, b := range record {
		sum -= b
	}
	if checksum != sum {
		return nil, lineErrorf(line, ErrDamaged, "checksum is 0x%02X, expected 0x%02X", checksum, sum)
	}
	return record, nil
}

type hexReader struct {
	text *text
	// unit is the number of bytes that one address holds.
	unit uint64

	base      uint64
	segmented bool
	encoding  Encoding
	// ended says that the last record was an end record.
	ended bool
	// resumed and ignored are the first lines after an end record that hold a
	// record and something else, or 0.
	resumed, ignored int

	pieces  []piece
	entries []uint64
}

func readIntelHex(in *input, opts Options) (*File, error) {
	r := &hexReader{text: in.text, unit: 1, encoding: in.text.upper}
	if opts.WordAddresses {
		r.unit = 2
	}
	for l := range lines(in.text.chars) {
		if err := r.readLine(l); err != nil {
			return nil, err
		}
	}
	if len(r.pieces) == 0 {
		return nil, errorf(ErrNoCode, "the Intel HEX file has no data records")
	}
	file, err := assemble(r.pieces, r.conflict)
	if err != nil {
		return nil, err
	}
	if r.resumed > 0 {
		file.warnf("records follow the end record, from line %d; reading them too", r.resumed)
	}
	if r.ignored > 0 {
		file.warnf("line %d follows the end record and is not a record; it is not packed as code", r.ignored)
	}
	if !r.ended {
		file.warnf("no end record; the file may be truncated")
	}
	file.chooseISA(opts.ISA)
	id := file.Program.Ranges[0].ISA
	file.setEntries(r.entries, id == isa.ARM || id == isa.Thumb)
	return file, nil
}

// readLine takes any number of records, as the format does not require line breaks.
func (r *hexReader) readLine(l line) error {
	// A comment needs a blank after a record, or a line break damaged into a
	// semicolon would hide the next record.
	for apart := true; len(l.chars) > 0 && (!apart || !isComment(l.chars)); {
		if l.chars[0] != ':' {
			if !r.ended {
				return lineErrorf(l.number, ErrDamaged,
					"expected an Intel HEX record, which starts with ':', but found %s; repair the line, or put '#' and a space before a comment",
					quote(string(l.chars)))
			}
			if r.ignored == 0 && len(bytes.Trim(l.chars, "\x00")) > 0 {
				r.ignored = l.number
			}
			return nil
		}
		n := 1 + hexRun(l.chars[1:])
		record, err := decodeRecord(l.chars[1:n], l.number)
		if err != nil {
			if rest := l.chars[n:]; len(trimBlanks(rest)) > 0 && rest[0] != ':' && !isComment(trimBlanks(rest)) {
				return lineErrorf(l.number, ErrDamaged, "%s is not a hexadecimal digit (character %d of the record)", quote(string(rest[:1])), n+1)
			}
			return err
		}
		if err := r.apply(record, l); err != nil {
			return err
		}
		end := l.start + n
		l.skip(n)
		apart = l.start > end
	}
	return nil
}

// apply acts on the record at the start of l.
func (r *hexReader) apply(record []byte, l line) error {
	offset, kind, data := uint64(binary.BigEndian.Uint16(record[1:])), record[3], record[hexHeaderLen:]
	if int(kind) >= len(hexDataLen) {
		return lineErrorf(l.number, ErrDamaged, "unknown record type %02X; Intel HEX has types 00 to 05", kind)
	}
	if kind != hexData && len(data) != hexDataLen[kind] {
		return lineErrorf(l.number, ErrDamaged, "record of type %02X has %d data bytes, expected %d", kind, len(data), hexDataLen[kind])
	}
	if r.ended && kind != hexEnd && r.resumed == 0 {
		r.resumed = l.number
	}
	r.ended = kind == hexEnd

	var value uint64
	for _, b := range data[:hexDataLen[kind]] {
		value = value<<8 | uint64(b)
	}
	switch kind {
	case hexData:
		return r.addData(offset, data, l)
	case hexEnd:
		// Whatever follows was written as a file of its own.
		r.base, r.segmented = 0, false
	case hexSegmentBase:
		r.base, r.segmented = value<<4, true
	case hexLinearBase:
		r.base, r.segmented = value<<16, false
	case hexSegmentStart:
		r.entries = append(r.entries, (value>>16<<4+value&0xFFFF)*r.unit)
	case hexLinearStart:
		r.entries = append(r.entries, value*r.unit)
	}
	return nil
}

func (r *hexReader) addData(offset uint64, data []byte, l line) error {
	if uint64(len(data))%r.unit != 0 {
		return lineErrorf(l.number, ErrOption, "record holds %d bytes, which is not whole words; leave out --word-addresses", len(data))
	}
	const dataStart = 1 + 2*hexHeaderLen
	digits := l.chars[dataStart:][:2*len(data)]
	// A record without letters keeps the last case, so that extents compress well.
	if i := bytes.IndexAny(digits, "ABCDEFabcdef"); i >= 0 {
		r.encoding = r.text.upper
		if digits[i] >= 'a' {
			r.encoding = r.text.lower
		}
	}

	// Addresses wrap within a 64K segment, or else at 4G.
	low, high := uint64(0), uint64(1<<32)
	if r.segmented {
		low, high = r.base, r.base+1<<16
	}
	at := uint64(l.start + dataStart)
	for addr := r.base + offset; len(data) > 0; addr = low {
		n := min(uint64(len(data)), (high-addr)*r.unit)
		extent := Extent{Offset: at * r.text.width, Addr: addr * r.unit, Len: n, Encoding: r.encoding}
		r.pieces = append(r.pieces, piece{Extent: extent, bytes: data[:n], line: l.number})
		data, at = data[n:], at+2*n
	}
	return nil
}

func (r *hexReader) conflict(a, b piece, addr uint64) error {
	if a.Offset > b.Offset {
		a, b = b, a
	}
	cause := fmt.Sprintf("records overlap: address 0x%X is 0x%02X here but 0x%02X on line %d",
		addr, b.bytes[addr-b.Addr], a.bytes[addr-a.Addr], a.line)
	if r.unit == 1 && a.Addr != b.Addr {
		return lineErrorf(b.line, ErrOverlap, "%s; if addresses count 16-bit words, pass --word-addresses", cause)
	}
	return lineErrorf(b.line, ErrOverlap, "%s; remove one of the records", cause)
}
