package firmware

import "math"

func readRaw(in *input, opts Options) (*File, error) {
	var base uint64
	if opts.Base != nil {
		base = *opts.Base
	}
	size := uint64(len(in.data))
	if size > math.MaxUint64-base {
		return nil, errorf(ErrOption, "%d bytes at 0x%X pass the end of the address space; lower --base", size, base)
	}
	file, err := assemble([]piece{{Extent: Extent{Addr: base, Len: size}, bytes: in.data}}, nil)
	if err != nil {
		return nil, err
	}
	// A few bytes of real code can be printable by chance.
	if len(in.data) >= 32 && in.text.binaryChars() == 0 {
		file.warnf("this looks like text in no known firmware format; reading it as a raw binary")
	}
	file.chooseISA(opts.ISA)
	return file, nil
}
