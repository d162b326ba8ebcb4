package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/pleat-project/pleat/internal/program"
	"github.com/pleat-project/pleat/internal/rom"
)

// Region is a run of code at consecutive addresses.
type Region struct {
	Address   Address `json:"address"`
	CodeBytes int     `json:"code_bytes"`
}

// Range is the code of one instruction set from Address up to the next range.
type Range struct {
	Address   Address `json:"address"`
	ISA       string  `json:"isa"`
	CodeBytes int     `json:"code_bytes"`
}

// measureRanges counts the code in each range, which may span gaps between regions.
func measureRanges(ranges []program.Range, regions []rom.Region) []Range {
	measured := make([]Range, len(ranges))
	for i, r := range ranges {
		end := uint64(math.MaxUint64)
		if i+1 < len(ranges) {
			end = ranges[i+1].Addr
		}
		size := uint64(0)
		for len(regions) > 0 && regions[0].Addr < end {
			size += min(regions[0].End(), end) - max(regions[0].Addr, r.Addr)
			if regions[0].End() > end {
				break
			}
			regions = regions[1:]
		}
		measured[i] = Range{Address(r.Addr), r.ISA.String(), int(size)}
	}
	return measured
}

// listRegions gives the first and last address of each region. A HEX file can have thousands.
func listRegions(regions []Region) string {
	const most = 8
	var list []string
	for _, r := range regions[:min(len(regions), most)] {
		list = append(list, fmt.Sprintf("%v-%v", r.Address, r.Address+Address(r.CodeBytes-1)))
	}
	if len(regions) > most {
		list = append(list, fmt.Sprintf("and %s more (see pleat inspect --json)", commas(len(regions)-most)))
	}
	return strings.Join(list, ", ")
}

// CheckRange returns an error that lists the regions, unless one of them holds
// all length bytes at addr. Regions never touch, so no read can span two.
func CheckRange(regions []rom.Region, addr uint64, length int) error {
	missing := addr
	var all []Region
	for _, r := range regions {
		if r.Addr <= addr && addr <= r.End() {
			if uint64(length) <= r.End()-addr {
				return nil
			}
			missing = r.End()
		}
		all = append(all, Region{Address(r.Addr), r.Size})
	}
	return fmt.Errorf("cannot read %s at %#x: there is no code at %#x; the image holds %s",
		count(length, "byte"), addr, missing, listRegions(all))
}
