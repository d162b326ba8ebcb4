package firmware

import (
	"cmp"
	"debug/elf"
	"slices"

	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/program"
)

// elfSymbols is what the symbol table says about the chosen sections. Each list
// is in address order.
type elfSymbols struct {
	named []program.Symbol
	data  []program.Span
	// mapped and functions give the state of ARM code, by mapping symbols and by
	// the Thumb bits of functions.
	mapped, functions []program.Range
}

// mapping is a mapping symbol: $a, $t or $x starts code and $d starts data.
type mapping struct {
	addr uint64
	// limit is the end of the symbol's section.
	limit uint64
	kind  byte
}

type elfSymbol struct {
	name       uint32
	addr, size uint64
	kind       elf.SymType
	section    elf.SectionIndex
}

func (f *elfFile) decodeSymbol(entry []byte) elfSymbol {
	r := fields{f, entry}
	s := elfSymbol{name: r.word()}
	if !f.is64() {
		s.addr, s.size = r.addr(), r.addr()
	}
	s.kind, s.section = elf.ST_TYPE(r.take(2)[0]), elf.SectionIndex(r.half())
	if f.is64() {
		s.addr, s.size = r.addr(), r.addr()
	}
	return s
}

// findSection returns the index of the first section of a type, or -1.
func (f *elfFile) findSection(kind elf.SectionType) int {
	return slices.IndexFunc(f.sections, func(s elf.SectionHeader) bool { return s.Type == kind })
}

// symbolTable returns the full table, else the dynamic one, else nothing.
func (f *elfFile) symbolTable() ([]byte, *stringTable, error) {
	for _, kind := range []elf.SectionType{elf.SHT_SYMTAB, elf.SHT_DYNSYM} {
		// U-Boot and others discard the dynamic names and leave the table behind.
		if i := f.findSection(kind); i >= 0 && f.sections[i].Link != 0 {
			table, err := f.contents(i)
			if err != nil {
				return nil, nil, err
			}
			names, err := f.stringTable(f.sections[i].Link)
			if err != nil && kind == elf.SHT_DYNSYM {
				break
			}
			return table, names, err
		}
	}
	return nil, nil, nil
}

func (f *elfFile) readSymbols(parts []elfPart) (*elfSymbols, error) {
	if !f.hasSections() {
		return &elfSymbols{}, nil
	}
	table, names, err := f.symbolTable()
	if err != nil {
		return nil, err
	}
	// Symbols go by section, as those of overlays and debug sections reuse addresses.
	chosen := make([]*elfPart, min(len(f.sections), int(elf.SHN_LORESERVE)))
	for i, p := range parts {
		if p.index < len(chosen) {
			chosen[p.index] = &parts[i]
		}
	}

	symbols := &elfSymbols{}
	var mappings []mapping
	for ; uint64(len(table)) >= f.symbolSize; table = table[f.symbolSize:] {
		s := f.decodeSymbol(table)
		if int(s.section) >= len(chosen) || chosen[s.section] == nil {
			continue
		}
		part := chosen[s.section]
		function := s.kind == elf.STT_FUNC || s.kind == elf.STT_GNU_IFUNC
		state := isa.ARM
		if function && f.machine == elf.EM_ARM && s.addr&1 != 0 {
			s.addr, state = s.addr-1, isa.Thumb
		}
		if s.addr < part.Addr || s.addr >= part.end() {
			continue
		}
		name, err := names.at(s.name)
		if err != nil {
			return nil, err
		}
		size := min(s.size, part.end()-s.addr)
		switch {
		case f.isMappingSymbol(name):
			mappings = append(mappings, mapping{s.addr, part.end(), name[1]})
			continue
		case function:
			symbols.functions = append(symbols.functions, program.Range{Addr: s.addr, ISA: state})
		case s.kind != elf.STT_OBJECT:
			continue
		case size > 0:
			symbols.data = append(symbols.data, program.Span{Addr: s.addr, End: s.addr + size})
		}
		if name != "" {
			symbols.named = append(symbols.named, program.Symbol{Name: name, Addr: s.addr, Size: size, Func: function})
		}
	}
	symbols.addMappings(mappings)
	symbols.sort()
	return symbols, nil
}

// isMappingSymbol goes by prefix, as toolchains add suffixes: $t.0, $d.32, $xrv32i2p1.
func (f *elfFile) isMappingSymbol(name string) bool {
	if len(name) < 2 || name[0] != '$' {
		return false
	}
	if f.machine == elf.EM_ARM {
		return name[1] == 'a' || name[1] == 't' || name[1] == 'd'
	}
	return (f.machine == elf.EM_AARCH64 || f.machine == elf.EM_RISCV) && (name[1] == 'x' || name[1] == 'd')
}

func (s *elfSymbols) addMappings(mappings []mapping) {
	// Where data and code start at one address, the data is empty, so it goes first.
	rank := func(m mapping) byte {
		if m.kind == 'd' {
			return 0
		}
		return m.kind
	}
	slices.SortFunc(mappings, func(a, b mapping) int {
		return cmp.Or(cmp.Compare(a.addr, b.addr), cmp.Compare(rank(a), rank(b)))
	})
	for i, m := range mappings {
		switch m.kind {
		case 'a':
			s.mapped = append(s.mapped, program.Range{Addr: m.addr, ISA: isa.ARM})
		case 't':
			s.mapped = append(s.mapped, program.Range{Addr: m.addr, ISA: isa.Thumb})
		case 'd':
			end := m.limit
			if i+1 < len(mappings) {
				end = min(end, mappings[i+1].addr)
			}
			if end > m.addr {
				s.data = append(s.data, program.Span{Addr: m.addr, End: end})
			}
		}
	}
}

func (s *elfSymbols) sort() {
	slices.SortFunc(s.named, func(a, b program.Symbol) int {
		if a.Addr != b.Addr {
			return cmp.Compare(a.Addr, b.Addr)
		}
		return cmp.Or(cmp.Compare(b.Size, a.Size), cmp.Compare(a.Name, b.Name))
	})
	slices.SortFunc(s.functions, func(a, b program.Range) int {
		return cmp.Or(cmp.Compare(a.Addr, b.Addr), cmp.Compare(a.ISA, b.ISA))
	})
	slices.SortFunc(s.data, func(a, b program.Span) int { return cmp.Compare(a.Addr, b.Addr) })
	merged := s.data[:0]
	for _, span := range s.data {
		merged = appendSpan(merged, span)
	}
	s.data = merged
}
