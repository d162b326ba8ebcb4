package peer

import (
	_ "embed"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/emit"
	"github.com/pleat-project/pleat/internal/image"
	"github.com/pleat-project/pleat/internal/rom"
)

//go:embed lz4.c
var lz4Source string

// lz4Codec has the one method of a codec that emit.C calls.
type lz4Codec struct{ codec.Codec }

func (lz4Codec) C(codec.ROM) codec.CDecoder { return codec.CDecoder{Source: lz4Source} }

// LZ4InC returns the C decoder of a ROM that LZ4 made. It has the same index
// and pleat_read as a codec's, so the two differ only in how they decode a block.
func LZ4InC(r *rom.ROM) emit.Decoder {
	return emit.C(&image.Code{ROM: r, Codec: lz4Codec{}, Info: codec.Info{Name: LZ4.Name}})
}
