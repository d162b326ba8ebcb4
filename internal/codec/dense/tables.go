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
	fieldHeaderSize = 4
	candidateSize   = 3
	nodeSize        = 2
	// At least fieldRoom bytes of the tables follow the start of a field, which saves the C decoder some checks.
	fieldRoom = 21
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
	le.PutUint16(out[4:], uint16(len(out)))
	out, bucketBits := appendDirectory(out, rows)
	out[3] = bucketBits | m.search<<4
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
	return append(out, 0, (c.size-1)|byte(c.reloc)<<4, byte(c.dest), byte(c.source))
}

func (f *field) appendTo(out []byte) []byte {
	valueSize, ranged := int(f.width+7)/8, 0
	if f.ranged() {
		ranged = 1
	}
	out = append(out, (32-f.width)|byte(f.unit)<<5, byte(len(f.candidates)|len(f.families)<<2)|f.trustBits<<4|f.depthBits<<6)
	out = le.AppendUint16(out, uint16((len(f.leaves)-1)|ranged<<12|(valueSize+ranged)<<13))
	for _, fam := range f.families {
		out = le.AppendUint32(out, fam.pack())
	}
	for _, c := range f.candidates {
		out = append(out, byte(c.from), byte(c.add), 32-c.width)
	}
	for _, v := range f.votes {
		out = append(out, byte(v))
	}
	for node, left := range f.lefts {
		out = append(out, byte(left-1), byte(f.bias[node]))
	}
	for _, l := range f.leaves {
		if ranged == 1 {
			out = append(out, l.bits|l.shift<<5)
		}
		out = append(out, le.AppendUint32(nil, l.lo<<(32-f.width))[4-valueSize:]...)
	}
	return out
}

// isTree says whether the counts of the nodes make a tree over the leaves.
func (a *alphabet) isTree() bool {
	sizes := []int{len(a.leaves)}
	for _, left := range a.lefts {
		for sizes[len(sizes)-1] == 1 {
			sizes = sizes[:len(sizes)-1]
		}
		if sizes[len(sizes)-1] -= int(left); sizes[len(sizes)-1] < 1 {
			return false
		}
		sizes = append(sizes, int(left))
	}
	return true
}

// unmarshal reads and checks tables that may be damaged.
func unmarshal(data []byte) (*predictor, error) {
	if len(data) < headerSize || len(data) > maxTableBytes {
		return nil, codec.TableErrorf(0, "the tables cannot be %d bytes long", len(data))
	}
	m := &model{order: token.Order{Big: data[0] == 1}, search: data[3] >> 4, classes: make([]class, data[1]), fields: make([]field, int(data[2])+1)}
	d := directory{bucketBits: data[3] & 15, tables: data}
	classes, starts := headerSize+2*len(m.fields), int(le.Uint16(data[4:]))
	if data[0] > 1 || classes+classSize*len(m.classes) > len(data) || d.bucketBits > 14 || starts+2<<d.bucketBits+2 > len(data) {
		return nil, codec.TableErrorf(0, "the header is impossible")
	}
	d.starts = data[starts:][:2<<d.bucketBits+2]
	for at := 0; at < len(d.starts); at += 2 {
		if int(le.Uint16(d.starts[at:])) > len(data) {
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
	if len(layout) < 4 {
		return false
	}
	c.size, c.reloc = layout[1]&15+1, token.Reloc(layout[1]>>4)
	c.dest, c.source = register(layout[2]), register(layout[3])
	return c.size <= 4 && c.reloc < token.NumRelocs
}

func (f *field) read(data []byte) bool {
	if len(data) < fieldRoom {
		return false
	}
	f.width, f.unit, f.trustBits, f.depthBits = 32-data[0]&31, unit(data[0]>>5), data[1]>>4&3, data[1]>>6
	candidates, families := int(data[1]&3), int(data[1]>>2&3)
	leaves, ranged, leafSize := int(le.Uint16(data[2:])&0xFFF)+1, int(data[3]>>4&1), int(data[3]>>5)
	votes := 0
	if candidates > 0 {
		votes = 1 << (int(f.trustBits+f.depthBits) + candidates)
	}
	if f.width > maxWidth || f.unit > noUnit || f.trustBits > 2 || leaves > maxLeaves || leafSize != int(f.width+7)/8+ranged ||
		fieldHeaderSize+4*families+candidateSize*candidates+votes+nodeSize*(leaves-1)+leafSize*leaves > len(data) {
		return false
	}
	for data = data[fieldHeaderSize:]; len(f.families) < families; data = data[4:] {
		f.families = append(f.families, family{variable(data[0]), variable(data[1]), le.Uint16(data[2:])})
	}
	for ; len(f.candidates) < candidates; data = data[candidateSize:] {
		f.candidates = append(f.candidates, candidate{variable(data[0]), int8(data[1]), 32 - data[2]&31})
	}
	for ; len(f.votes) < votes; data = data[1:] {
		f.votes = append(f.votes, int8(data[0]))
	}
	for ; len(f.lefts) < leaves-1; data = data[nodeSize:] {
		f.lefts, f.bias = append(f.lefts, uint16(data[0])+1), append(f.bias, int8(data[1]))
	}
	for ; len(f.leaves) < leaves; data = data[leafSize:] {
		l := leaf{lo: token.Order{}.Load(data[ranged:leafSize]) >> (-f.width % 8)}
		if ranged == 1 {
			l.bits, l.shift = data[0]&31, data[0]>>5
		}
		if f.leaves = append(f.leaves, l); l.bits+l.shift > f.width {
			return false
		}
	}
	return f.isTree()
}

// suits says whether a field uses only variables that have a meaning in its place.
func (f *field) suits(id int) bool {
	ok := true
	allow := func(v variable) { ok = ok && v < numVariables && (id > 0 || v > varOlder) }
	for _, c := range f.candidates {
		allow(c.from)
	}
	for _, fam := range f.families {
		allow(fam.first)
		allow(fam.second)
	}
	return ok
}
