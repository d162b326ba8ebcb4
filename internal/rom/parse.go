package rom

import (
	"fmt"
	"math"
	"slices"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/program"
)

// Error is a fault in a ROM.
type Error struct {
	Offset int
	Cause  string
}

func (e *Error) Error() string { return fmt.Sprintf("ROM byte %d: %s", e.Offset, e.Cause) }

func newError(offset int, format string, args ...any) error {
	return &Error{Offset: offset, Cause: fmt.Sprintf(format, args...)}
}

// Newer ends the message about anything that a later release may have defined.
const Newer = "it is damaged, or needs a newer release of Pleat"

// cursor reads data[at:end]. It keeps the first fault, and reads zeros after one.
type cursor struct {
	data    []byte
	at, end int
	err     error
}

func (c *cursor) fail(offset int, format string, args ...any) {
	if c.err == nil {
		c.err = newError(offset, format, args...)
	}
}

func (c *cursor) bytes(n int) []byte {
	if n > c.end-c.at {
		c.fail(c.at, "%d bytes are needed and %d are left", n, c.end-c.at)
	}
	if c.err != nil {
		return nil
	}
	c.at += n
	return c.data[c.at-n : c.at]
}

// uint reads a little-endian number of n bytes.
func (c *cursor) uint(n int) (v uint64) {
	for i, b := range c.bytes(n) {
		v |= uint64(b) << (8 * i)
	}
	return v
}

// Parse checks the structure of a ROM and keeps a copy of it. It leaves the
// checksum to Check, and the tables to the codec.
func Parse(data []byte) (*ROM, error) {
	r := &ROM{data: append(make([]byte, 0, len(data)+codec.Room), data...)}
	c := &cursor{data: r.data, end: len(data)}
	shift := r.parseHeader(c)
	c.end = r.sections[sectionRanges]
	regions := parseRegions(c)
	c.end = r.sections[sectionIndex]
	r.parseRanges(c, regions)
	c.end = r.sections[sectionTables]
	r.parseIndex(c, regions, shift)
	if c.err != nil {
		return nil, c.err
	}
	return r, nil
}

func (r *ROM) parseHeader(c *cursor) (shift uint) {
	if string(c.bytes(len(magic))) != magic {
		c.fail(0, "this is not a Pleat ROM")
	}
	if v := c.uint(1); v != Version {
		c.fail(3, "the ROM's format version is %d and this release reads %d: %s", v, Version, Newer)
	}
	r.CodecID, shift = codec.ID(c.uint(1)), uint(c.uint(1))
	if shift != 0 && (shift > 30 || CheckBlockSize(1<<shift) != nil) {
		c.fail(5, "blocks of 2^%d bytes are unknown: %s", shift, Newer)
	}
	flags := c.uint(2)
	if flags&^flagGrows != 0 {
		c.fail(6, "flags %#x are unknown: %s", flags, Newer)
	}
	r.grows = flags&flagGrows != 0
	var sections [numSections]uint64
	for s := range sections {
		sections[s] = c.uint(4)
	}
	if size := sections[sectionChecksum] + checksumSize; size != uint64(len(c.data)) {
		c.fail(8+4*sectionChecksum, "the ROM has %d bytes, but its header says %d", len(c.data), size)
	}
	if sections[0] < headerSize || !slices.IsSorted(sections[:]) {
		c.fail(8, "the ROM's sections are out of order")
	}
	if c.err == nil {
		for s, at := range sections {
			r.sections[s] = int(at)
		}
	}
	return shift
}

func parseRegions(c *cursor) (regions []Region) {
	total := uint64(0)
	for c.err == nil && (c.at < c.end || regions == nil) {
		at := c.at
		addr, size, first := c.uint(8), c.uint(4), c.uint(4)
		total += size
		switch {
		case size == 0 || size > math.MaxUint64-addr || first > MaxCode:
			c.fail(at, "a region of %d bytes at %#x is impossible", size, addr)
		case total > MaxCode:
			c.fail(at, "the regions hold more than the limit of %d bytes", MaxCode)
		case regions != nil && addr <= regions[len(regions)-1].End():
			c.fail(at, "the region at %#x is out of order", addr)
		}
		regions = append(regions, Region{Addr: addr, Size: int(size), first: int(first)})
	}
	return regions
}

func (r *ROM) parseRanges(c *cursor, regions []Region) {
	for c.err == nil && (c.at < c.end || r.ranges == nil) {
		at := c.at
		next := program.Range{Addr: c.uint(8), ISA: isa.ID(c.uint(1))}
		if _, ok := isa.ByID(next.ISA); !ok {
			c.fail(at+8, "instruction set %d is unknown: %s", uint8(next.ISA), Newer)
		}
		if n := len(r.ranges); n == 0 && next.Addr != regions[0].Addr || n > 0 && next.Addr <= r.ranges[n-1].Addr {
			c.fail(at, "the ISA range at %#x is out of order", next.Addr)
		}
		r.ranges = append(r.ranges, next)
	}
}

func (r *ROM) parseIndex(c *cursor, regions []Region, shift uint) {
	if c.err != nil {
		return
	}
	// Every block takes a byte of the payload, which bounds what a header can make us allocate.
	payload := len(r.section(sectionPayload))
	blocks, size := uint64(0), 0
	for _, region := range regions {
		size += region.Size
		blocks += (region.End()-1)>>shift - region.Addr>>shift + 1
	}
	if shift == 0 {
		blocks = c.uint(4)
	}
	if blocks > uint64(payload) {
		c.fail(r.sections[sectionIndex], "%d blocks cannot fit in a payload of %d bytes", blocks, payload)
		return
	}
	if shift == 0 {
		r.Layout = parseCuts(c, slices.Clone(regions), int(blocks), size)
	} else {
		r.Layout = fixedLayout(slices.Clone(regions), shift)
	}
	if c.err == nil && (!slices.Equal(r.regions, regions) || r.NumBlocks() != int(blocks)) {
		c.fail(headerSize, "the regions do not match the blocks")
	}
	r.offsets = c.lengthTable(int(blocks), payload)
	if c.at != c.end {
		c.fail(c.at, "the index is followed by %d stray bytes", c.end-c.at)
	}
}

// parseCuts reads the part of the index that only blocks of varying length have.
func parseCuts(c *cursor, regions []Region, blocks, size int) *Layout {
	at := c.at
	pageShift := uint(c.uint(1))
	if pageShift < 2 || pageShift > 30 {
		c.fail(at, "pages of 2^%d bytes are impossible", pageShift)
		return nil
	}
	pages := cursor{data: c.bytes(4 * ((size-1)>>pageShift + 1))}
	pages.end = len(pages.data)
	starts := c.lengthTable(blocks, size)
	if c.err != nil {
		return nil
	}
	l := &Layout{regions: regions}
	l.cut(func(uint64) uint64 {
		if i := len(l.starts); i < blocks {
			return min(uint64(starts[i+1]-starts[i]), MaxCut)
		}
		return MaxCut
	})
	if !slices.Equal(l.starts, starts) {
		c.fail(at, "a block is too long or crosses the end of its region")
	}
	l.paginate(pageShift)
	for p, block := range l.pages {
		if got := pages.uint(4); got != uint64(block) {
			c.fail(at+1+4*p, "page %d starts in block %d, but the index says %d", p, block, got)
		}
	}
	return l
}
