package firmware

import (
	"debug/elf"
	"encoding/binary"
	"slices"
)

const (
	execFlags  = elf.SHF_ALLOC | elf.SHF_EXECINSTR
	writeFlags = elf.SHF_ALLOC | elf.SHF_WRITE
)

// elfFixture describes an ELF file. Sections are numbered from 1, and their
// contents follow the program headers in order, without padding.
type elfFixture struct {
	is64, big        bool
	noSectionHeaders bool
	header           elf.Header64
	sections         []fixtureSection
	segments         []elf.Prog64
	symbols          []fixtureSymbol
}

type fixtureSection struct {
	name     string
	kind     elf.SectionType
	flags    elf.SectionFlag
	addr     uint64
	contents string
}

type fixtureSymbol struct {
	name       string
	kind       elf.SymType
	section    uint16
	addr, size uint64
}

func codeSection(name string, addr uint64, contents string) fixtureSection {
	return fixtureSection{name, elf.SHT_PROGBITS, execFlags, addr, contents}
}

func newELF(machine elf.Machine, sections ...fixtureSection) elfFixture {
	return elfFixture{header: elf.Header64{Type: uint16(elf.ET_EXEC), Machine: uint16(machine)}, sections: sections}
}

func loadSegment(flags elf.ProgFlag, offset, addr, size uint64) elf.Prog64 {
	return elf.Prog64{Type: uint32(elf.PT_LOAD), Flags: uint32(flags), Off: offset, Vaddr: addr, Paddr: 0x70000 + offset, Filesz: size, Memsz: size}
}

// typicalELF has touching sections, a gap, code in RAM and sections that are not code.
func typicalELF() elfFixture {
	f := newELF(elf.EM_RISCV,
		fixtureSection{"RAM", elf.SHT_PROGBITS, execFlags | elf.SHF_WRITE, 0x20000000, "fast"},
		codeSection(".init", 0x1000, "init"),
		codeSection("P1", 0x1004, "maincode"),
		codeSection("P1", 0x1010, "more"),
		fixtureSection{".text", elf.SHT_PROGBITS, elf.SHF_ALLOC, 0x1014, "constant"},
		fixtureSection{".data", elf.SHT_PROGBITS, writeFlags, 0x20000004, "vars"},
		fixtureSection{"zeroed", elf.SHT_NOBITS, execFlags, 0x20000008, "...."},
		codeSection("empty", 0x1002, ""),
		fixtureSection{".comment", elf.SHT_PROGBITS, 0, 0, "note"},
	)
	f.header.Entry = 0x1004
	f.segments = []elf.Prog64{loadSegment(elf.PF_R|elf.PF_X, 0, 0x800, 124)}
	f.symbols = []fixtureSymbol{
		{"table", elf.STT_OBJECT, 3, 0x1008, 400},
		{"main", elf.STT_FUNC, 3, 0x1004, 4},
		{"variable", elf.STT_OBJECT, 6, 0x20000004, 4},
		{"$d", elf.STT_NOTYPE, 2, 0x1000, 0},
		{"$xrv32i2p1", elf.STT_NOTYPE, 2, 0x1002, 0},
	}
	return f
}

// elfVariants returns typicalELF in both classes and both byte orders.
func elfVariants() []elfFixture {
	var all []elfFixture
	for i := range 4 {
		f := typicalELF()
		f.is64, f.big = i&1 != 0, i&2 != 0
		all = append(all, f)
	}
	return all
}

// put appends whichever of two structures belongs to the file's class.
func put[Narrow, Wide any](f elfFixture, data []byte, narrow Narrow, wide Wide) []byte {
	var order binary.ByteOrder = binary.LittleEndian
	if f.big {
		order = binary.BigEndian
	}
	if f.is64 {
		data, _ = binary.Append(data, order, wide)
	} else {
		data, _ = binary.Append(data, order, narrow)
	}
	return data
}

func (f elfFixture) build() []byte { return f.buildWith(func(*elf.Header64, []elf.Section64) {}) }

// buildWith lets damage change the headers after the file is laid out.
func (f elfFixture) buildWith(damage func(*elf.Header64, []elf.Section64)) []byte {
	h := f.header
	copy(h.Ident[:], "\x7FELF\x01\x01\x01")
	h.Version, h.Ehsize, h.Phentsize, h.Shentsize = 1, 52, 32, 40
	if f.is64 {
		h.Ident[elf.EI_CLASS], h.Ehsize, h.Phentsize, h.Shentsize = 2, 64, 56, 64
	}
	if f.big {
		h.Ident[elf.EI_DATA] = 2
	}
	h.Phoff, h.Phnum = uint64(h.Ehsize), uint16(len(f.segments))

	names := []byte{0}
	addName := func(name string) uint32 {
		names = append(append(names, name...), 0)
		return uint32(len(names) - len(name) - 1)
	}
	symbols := put(f, nil, elf.Sym32{}, elf.Sym64{})
	symbolSize := uint64(len(symbols))
	for _, s := range f.symbols {
		name, info := addName(s.name), uint8(s.kind)
		symbols = put(f, symbols,
			elf.Sym32{Name: name, Info: info, Shndx: s.section, Value: uint32(s.addr), Size: uint32(s.size)},
			elf.Sym64{Name: name, Info: info, Shndx: s.section, Value: s.addr, Size: s.size})
	}

	data := make([]byte, h.Ehsize)
	for _, p := range f.segments {
		data = put(f, data, elf.Prog32{
			Type: p.Type, Flags: p.Flags, Off: uint32(p.Off), Vaddr: uint32(p.Vaddr),
			Paddr: uint32(p.Paddr), Filesz: uint32(p.Filesz), Memsz: uint32(p.Memsz),
		}, p)
	}
	headers := []elf.Section64{{}}
	for _, s := range slices.Concat(f.sections, []fixtureSection{
		{name: ".symtab", kind: elf.SHT_SYMTAB, contents: string(symbols)}, {name: ".strtab", kind: elf.SHT_STRTAB},
	}) {
		header := elf.Section64{Name: addName(s.name), Type: uint32(s.kind), Flags: uint64(s.flags), Addr: s.addr, Off: uint64(len(data))}
		if s.kind == elf.SHT_SYMTAB {
			header.Link, header.Info, header.Entsize = uint32(len(headers)+1), uint32(len(f.symbols)+1), symbolSize
		}
		if s.kind == elf.SHT_STRTAB {
			s.contents = string(names)
		}
		header.Size = uint64(len(s.contents))
		headers, data = append(headers, header), append(data, s.contents...)
	}
	if f.noSectionHeaders {
		headers = nil
	} else {
		h.Shoff, h.Shnum, h.Shstrndx = uint64(len(data)), uint16(len(headers)), uint16(len(headers)-1)
	}

	damage(&h, headers)
	for _, s := range headers {
		data = put(f, data, elf.Section32{
			Name: s.Name, Type: s.Type, Flags: uint32(s.Flags), Addr: uint32(s.Addr), Off: uint32(s.Off),
			Size: uint32(s.Size), Link: s.Link, Info: s.Info, Entsize: uint32(s.Entsize),
		}, s)
	}
	copy(data, put(f, nil, elf.Header32{
		Ident: h.Ident, Type: h.Type, Machine: h.Machine, Version: h.Version, Entry: uint32(h.Entry),
		Phoff: uint32(h.Phoff), Shoff: uint32(h.Shoff), Flags: h.Flags, Ehsize: h.Ehsize,
		Phentsize: h.Phentsize, Phnum: h.Phnum, Shentsize: h.Shentsize, Shnum: h.Shnum, Shstrndx: h.Shstrndx,
	}, h))
	return data
}
