package isa

import (
	"encoding/binary"
	"fmt"
	"slices"
)

const noneRows = `?byte iiiiiiii`

// registry is indexed by ID.
var registry = []*ISA{
	{ID: None, Name: "none", Order: binary.LittleEndian, Align: 1, AddressBits: 64, framing: byteFraming, table: lazyTable(noneRows)},
}

// All returns every instruction set, in the order of their IDs.
func All() []*ISA { return slices.Clone(registry) }

// Names returns the names that ByName accepts, in the order of their IDs.
func Names() []string {
	names := make([]string, len(registry))
	for i, s := range registry {
		names[i] = s.Name
	}
	return names
}

// ByName finds an instruction set by the name that users give it.
func ByName(name string) (*ISA, bool) {
	for _, s := range registry {
		if s.Name == name {
			return s, true
		}
	}
	return nil, false
}

// ByID finds an instruction set by an ID that may be invalid, such as one read from a file.
func ByID(id ID) (*ISA, bool) {
	if int(id) >= len(registry) {
		return nil, false
	}
	return registry[id], true
}

// ISA returns the instruction set with this ID, which must be valid.
func (id ID) ISA() *ISA { return registry[id] }

func (id ID) String() string {
	if s, ok := ByID(id); ok {
		return s.Name
	}
	return fmt.Sprintf("isa(%d)", uint8(id))
}
