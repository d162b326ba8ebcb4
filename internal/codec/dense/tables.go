package dense

import (
	"bytes"
	"encoding/binary"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/codec/token"
)

// Sizes in bytes (docs/dense.md, "Tables").
const (
	headerSize      = 6
	classSize       = 6
	fieldHeaderSize = 5
	// At least fieldRoom bytes of the tables follow the start of a field, which saves the C decoder some checks.
	fieldRoom = 13
)

var le = binary.LittleEndian

// marshal returns the tables. They are of no use if longer than maxTableBytes.
func (m *model) marshal(rows []*row) []byte {
	out := make([]byte, headerSize+2*len(m.fields)+classSize*len(m.classes))
	if m.order.Big {
		out[0] = 1
	}
	out[1], out[2] = byte(len(m.classes)), byte(len(m.fields)-1)
	layouts := len(out)
	for i, c := range m.classes {
		layout := c.layout()
		at := bytes.Index(out[layouts:], layout)
		if at < 0 {
			at, out = len(out)-layouts, append(out, layout...)
		}
		record := out[headerSize+2*len(m.fields)+classSize*i:]
		le.PutUint32(record, c.value)
		le.PutUint16(record[4:], uint16(layouts+at))
	}
	out = append(out, packRows(rows, len(out))...)
	d := newDirectory(rows)
	out[3] = d.bucketBits
	le.PutUint16(out[4:], uint16(len(out)))
	out = append(append(out, d.starts...), d.entries...)
	for i := range m.fields {
		le.PutUint16(out[headerSize+2*i:], uint16(len(out)))
		out = m.fields[i].appendTo(out)
	}
	last := int(le.Uint16(out[headerSize+2*(len(m.fields)-1):]))
	return append(out, make([]byte, max(0, last+fieldRoom-len(out)))...)
}

func (c *class) layout() (out []byte) {
	for _, s := range c.slots {
		out = append(out, s.field)
		for _, r := range s.runs[:len(s.runs)-1] {
			out = append(out, r.pos|r.width<<5)
		}
		out = append(out, s.runs[len(s.runs)-1].pos)
	}
	return append(out, 0, (c.size-1)|byte(c.reloc)<<4)
}

func (f *field) appendTo(out []byte) []byte {
	size, leftWidth := nodeLayout(f.width, len(f.leaves))
	count, stride := uint16(len(f.leaves)-1), 1+size
	ranged := f.ranged()
	if ranged {
		count, stride = count|1<<15, stride+1
	}
	out = append(out, (32-f.width)|byte(f.role)<<5, byte(len(f.candidates)|len(f.families)<<2)|f.trustBits<<4|f.depthBits<<6,
		byte((32-leftWidth)|stride<<5))
	out = le.AppendUint16(out, count)
	for _, fam := range f.families {
		out = append(out, byte(fam[0]), byte(fam[1]))
	}
	for _, c := range f.candidates {
		out = append(out, byte(c.from), byte(c.add))
	}
	for _, v := range f.votes {
		out = append(out, byte(v))
	}
	// A node's record also describes the first leaf to its right.
	record := func(l leaf, bias int8, left uint16) {
		out = append(out, byte(bias))
		if ranged {
			out = append(out, l.bits|l.shift<<5)
		}
		word := le.AppendUint32(nil, l.lo<<(32-f.width)|uint32(left-1)<<(32-int(f.width)-leftWidth))
		out = append(out, word[4-size:]...)
	}
	record(f.leaves[0], 0, 1)
	f.eachNode(func(node, right int) { record(f.leaves[right], f.bias[node], f.lefts[node]) })
	return out
}

// eachNode calls f with each node in preorder and the first leaf to its right,
// after which it reads the node's count. It reports whether the counts make a tree.
func (a *alphabet) eachNode(f func(node, right int)) bool {
	type subtree struct{ first, n int }
	node := 0
	for stack := []subtree{{0, len(a.leaves)}}; len(stack) > 0; {
		s := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; s.n == 1 {
			continue
		}
		left := int(a.lefts[node])
		if left >= s.n {
			return false
		}
		f(node, s.first+left)
		stack = append(stack, subtree{s.first + left, s.n - left}, subtree{s.first, left})
		node++
	}
	return true
}

// unmarshal reads and checks tables that may be damaged.
func unmarshal(data []byte) (*predictor, error) {
	if len(data) < headerSize || len(data) > maxTableBytes {
		return nil, codec.TableErrorf(0, "the tables cannot be %d bytes long", len(data))
	}
	m := &model{order: token.Order{Big: data[0] == 1}, classes: make([]class, data[1]), fields: make([]field, int(data[2])+1)}
	d := directory{bucketBits: data[3], tables: data}
	classes, starts := headerSize+2*len(m.fields), int(le.Uint16(data[4:]))
	if data[0] > 1 || classes+classSize*len(m.classes) > len(data) || d.bucketBits > 14 || starts+2<<d.bucketBits+2 > len(data) {
		return nil, codec.TableErrorf(0, "the header is impossible")
	}
	d.starts, d.entries = data[starts:][:2<<d.bucketBits+2], data[starts+2<<d.bucketBits+2:]
	for at := 0; at < len(d.starts); at += 2 {
		if start := int(le.Uint16(d.starts[at:])); start > len(d.entries) || start%entrySize != 0 {
			return nil, codec.TableErrorf(starts+at, "a bucket of contexts is out of place")
		}
	}
	for i := range m.fields {
		at := int(le.Uint16(data[headerSize+2*i:]))
		if !m.fields[i].read(data[min(at, len(data)):]) || !m.fields[i].suits(i) {
			return nil, codec.TableErrorf(at, "field %d is impossible", i)
		}
	}
	for i := range m.classes {
		record := data[classes+classSize*i:]
		at := int(le.Uint16(record[4:]))
		m.classes[i].value = le.Uint32(record)
		if !m.classes[i].read(data[min(at, len(data)):], m.fields) {
			return nil, codec.TableErrorf(at, "class %d is impossible", i)
		}
	}
	return &predictor{m, d}, nil
}

func (c *class) read(layout []byte, fields []field) bool {
	for used := 0; len(layout) >= 2 && layout[0] != 0; {
		s := slot{field: layout[0]}
		if layout = layout[1:]; int(s.field) >= len(fields) {
			return false
		}
		left := fields[s.field].width
		if used += int(left); used > 32 {
			return false
		}
		for ; left > 0; layout = layout[1:] {
			if len(layout) == 0 || layout[0]>>5 >= left {
				return false
			}
			r := run{layout[0] & 31, layout[0] >> 5}
			if r.width == 0 {
				r.width = left
			}
			s.runs, left = append(s.runs, r), left-r.width
		}
		c.slots = append(c.slots, s)
	}
	if len(layout) < 2 {
		return false
	}
	c.size, c.reloc = layout[1]&15+1, token.Reloc(layout[1]>>4)
	return c.size <= 4 && c.reloc < token.NumRelocs
}

func (f *field) read(data []byte) bool {
	if len(data) < fieldRoom {
		return false
	}
	f.width, f.role, f.trustBits, f.depthBits = 32-data[0]&31, role(data[0]>>5), data[1]>>4&3, data[1]>>6
	candidates, families, leftWidth, stride := int(data[1]&3), int(data[1]>>2&3), 32-int(data[2]&31), int(data[2]>>5)
	leaves, ranged := int(le.Uint16(data[3:])&0x7FFF)+1, int(data[4]>>7)
	votes, size := 0, stride-1-ranged
	if candidates > 0 {
		votes = 1 << (int(f.trustBits+f.depthBits) + candidates)
	}
	data = data[fieldHeaderSize:]
	if f.width > maxWidth || f.trustBits > 2 || leaves > maxLeaves || size > 4 || leftWidth > 15 || int(f.width)+leftWidth > 8*size ||
		2*(candidates+families)+votes+stride*leaves > len(data) {
		return false
	}
	for ; len(f.families) < families; data = data[2:] {
		f.families = append(f.families, family{variable(data[0]), variable(data[1])})
	}
	for ; len(f.candidates) < candidates; data = data[2:] {
		f.candidates = append(f.candidates, candidate{variable(data[0]), int8(data[1])})
	}
	for ; len(f.votes) < votes; data = data[1:] {
		f.votes = append(f.votes, int8(data[0]))
	}
	records := make([]leaf, leaves)
	for i := range records {
		record := data[i*stride:][:stride]
		word := token.Order{}.Load(record[stride-size:]) << (32 - 8*size)
		if records[i].lo = word >> (32 - f.width); ranged == 1 {
			records[i].bits, records[i].shift = record[1]&31, record[1]>>5
		}
		if records[i].bits+records[i].shift > f.width {
			return false
		}
		if i > 0 {
			f.bias, f.lefts = append(f.bias, int8(record[0])), append(f.lefts, uint16(word<<f.width>>(32-leftWidth))+1)
		}
	}
	f.leaves = append(records[:1:1], records[1:]...)
	return f.eachNode(func(node, right int) { f.leaves[right] = records[node+1] })
}

// suits says whether a field uses only variables that have a meaning in its place.
func (f *field) suits(id int) bool {
	ok := true
	allow := func(v variable) { ok = ok && v < numVariables && (id > 0 || v > varOlder) }
	for _, c := range f.candidates {
		allow(c.from)
	}
	for _, fam := range f.families {
		allow(fam[0])
		allow(fam[1])
	}
	return ok
}
