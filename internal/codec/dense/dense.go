// Package dense is the codec for the smallest ROM that a microcontroller can
// decode. docs/dense.md specifies the stream.
//
// A token is a class, which is mostly an opcode, and the fields that the class
// lists. Each is coded as the turns in a search tree, by a binary range coder.
// The odds of a turn are a sum of weights learned from the program: the node's
// own, the votes of some guesses taken from earlier in the block, and one for
// each context that has something to say. Nothing adapts, so blocks stand alone.
package dense

import (
	_ "embed"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/codec/token"
)

//go:embed decoder.c
var source string

// Codec is the dense codec.
type Codec struct{}

const optionSteps = "instructions"

// Info implements codec.Codec.
func (Codec) Info() codec.Info {
	return codec.Info{
		ID:           2,
		Name:         "dense",
		Summary:      "a learned context model with arithmetic coding, for the smallest ROM",
		DecoderBytes: 3350,
		Options: []codec.Option{
			{Name: codec.Effort, Help: "packing time spent on a smaller ROM", Default: "5", Min: 1, Max: 9},
			{
				Name:    optionSteps,
				Help:    "the decoding time to aim for, in Cortex-M3 instructions per byte; 0 means 400 for Thumb code and 800 for other",
				Default: "0", Min: 0, Max: 10000,
			},
		},
	}
}

// C implements codec.Codec.
func (Codec) C(rom codec.ROM) codec.CDecoder {
	d := token.C(rom.Ranges(), source)
	// The variables, four pointers and two words, the latest token of each class, and the window.
	d.StateBytes = 32*4 + 4*8 + 2*4 + latestSize + 6*min(rom.BlockBound(), window)
	return d
}
