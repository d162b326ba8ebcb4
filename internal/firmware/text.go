package firmware

import (
	"bytes"
	"encoding/binary"
	"iter"
)

const (
	// sniffLen is how much of a file decides whether it is text, and of what kind.
	sniffLen = 256 << 10
	// ctrlZ ends or pads files from DOS, CP/M and XMODEM.
	ctrlZ = 0x1A
	// notASCII stands for any UTF-16 character outside ASCII.
	notASCII = '?'
)

// text is a file seen as one byte a character, whatever its encoding.
type text struct {
	chars []byte
	// width is the number of file bytes for each character.
	width uint64
	// upper and lower are the encodings of hexadecimal digits in this file.
	upper, lower Encoding
}

func decodeText(data []byte) *text {
	order := utf16Order(data)
	if order == nil {
		return &text{chars: data, width: 1, upper: HexUpper, lower: HexLower}
	}
	t := &text{chars: make([]byte, 0, len(data)/2+1), width: 2, upper: HexUpperUTF16LE, lower: HexLowerUTF16LE}
	if order == binary.BigEndian {
		t.upper, t.lower = HexUpperUTF16BE, HexLowerUTF16BE
	}
	for ; len(data) >= 2; data = data[2:] {
		switch c := order.Uint16(data); {
		case c < 0x80:
			t.chars = append(t.chars, byte(c))
		case c == 0xFEFF || c == 0xA0: // byte order mark, no-break space
			t.chars = append(t.chars, ' ')
		default:
			t.chars = append(t.chars, notASCII)
		}
	}
	t.chars = append(t.chars, data...)
	return t
}

// utf16Order returns nil unless data looks like UTF-16. The zero bytes of ASCII
// characters count for more than the byte order mark, which may be missing or damaged.
func utf16Order(data []byte) binary.ByteOrder {
	sample := data[:min(len(data), 4096)]
	var little, big int
	for i := 0; i+1 < len(sample); i += 2 {
		switch {
		case sample[i] != 0 && sample[i+1] == 0:
			little++
		case sample[i] == 0 && sample[i+1] != 0:
			big++
		}
	}
	half := len(sample) / 4
	switch {
	case little > half:
		return binary.LittleEndian
	case big > half:
		return binary.BigEndian
	case little > 0 && bytes.HasPrefix(data, []byte("\xFF\xFE")):
		return binary.LittleEndian
	case big > 0 && bytes.HasPrefix(data, []byte("\xFE\xFF")):
		return binary.BigEndian
	}
	return nil
}

// line is a line of text that is not blank, without the blanks at its start.
type line struct {
	number int
	// start is the index of the first character in the whole text.
	start int
	chars []byte
}

// skip drops n characters and any blanks after them.
func (l *line) skip(n int) {
	rest := trimBlanks(l.chars[n:])
	l.start += len(l.chars) - len(rest)
	l.chars = rest
}

// trimBlanks drops leading blanks. Byte order marks and Ctrl-Z count as blanks
// anywhere, because joining two files leaves them in the middle.
func trimBlanks(s []byte) []byte {
	for len(s) > 0 {
		switch {
		case s[0] == ' ' || s[0] == '\t' || s[0] == '\f' || s[0] == ctrlZ:
			s = s[1:]
		case bytes.HasPrefix(s, []byte("\uFEFF")):
			s = s[len("\uFEFF"):]
		case bytes.HasPrefix(s, []byte("\u00A0")):
			s = s[len("\u00A0"):]
		default:
			return s
		}
	}
	return s
}

// lines splits chars at LF, CRLF or CR.
func lines(chars []byte) iter.Seq[line] {
	return func(yield func(line) bool) {
		for number, start := 1, 0; start < len(chars); number++ {
			end := start
			for end < len(chars) && chars[end] != '\n' && chars[end] != '\r' {
				end++
			}
			l := line{number, start, chars[start:end]}
			l.skip(0)
			if len(l.chars) > 0 && !yield(l) {
				return
			}
			start = end + 1
			if bytes.HasPrefix(chars[end:], []byte("\r\n")) {
				start++
			}
		}
	}
}

func (t *text) sample() []byte { return t.chars[:min(len(t.chars), sniffLen)] }

// binaryChars counts the bytes near the start that text does not hold.
func (t *text) binaryChars() int {
	n := 0
	for _, c := range t.sample() {
		if c < '\t' || c > '\r' && c < ' ' && c != ctrlZ || c == 0xFF {
			n++
		}
	}
	return n
}

// holdsRecords says whether the file is made of a format's records, even if it is
// damaged. recordLen gives the number of a line's characters that look like one.
// A binary that only carries some records among its strings does not count.
func (t *text) holdsRecords(recordLen func(line []byte) int) bool {
	sample := t.sample()
	total, first := 0, true
	for l := range lines(sample) {
		chars := bytes.TrimRight(l.chars, " \t")
		n := recordLen(chars)
		if first && n == len(chars) {
			return true
		}
		total, first = total+n, false
	}
	return total > len(sample)/2 || total > 0 && t.binaryChars() <= 2+len(sample)/100
}

func isHexDigit(c byte) bool {
	return '0' <= c && c <= '9' || 'A' <= c && c <= 'F' || 'a' <= c && c <= 'f'
}

// hexRun counts the hexadecimal digits at the start of s.
func hexRun(s []byte) int {
	for i, c := range s {
		if !isHexDigit(c) {
			return i
		}
	}
	return len(s)
}
