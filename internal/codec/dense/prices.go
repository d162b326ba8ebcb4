package dense

// What the parts of a model take in the tables, in bits.
const (
	bitsPerContext = 8*entrySize + 7
	// bitsPerWeight allows for the places that rows leave empty.
	bitsPerWeight = 9
)

// What decoding takes on a Cortex-M3, in instructions, as counted in decoder.c
// and rounded up, so that the sum errs on the slow side.
const (
	stepsPerByte  = 26
	stepsPerToken = 48
	// A token takes stepsPerWindow if there is a window, and stepsPerMove for each move of the search.
	stepsPerWindow = 76
	stepsPerMove   = 22
	stepsPerField  = 140
	stepsPerTurn   = 28
	// A plain turn is one inside a leaf that no candidate has reached.
	stepsPerPlainTurn = 9
	// A field with candidates takes stepsPerBallot, and a turn that any has reached stepsPerVote.
	stepsPerBallot    = 36
	stepsPerCandidate = 24
	stepsPerVote      = 32
	stepsPerContext   = 36
	stepsPerWeight    = 6
)

// prices weigh a model's size and speed against the bits that it saves.
type prices struct {
	// space multiplies sizes in the tables.
	space int64
	// time is the worth of an instruction, in 65536ths of a bit.
	time   int64
	effort int
}

// of returns the price of some bits in the tables and some instructions, in units of 1/bit.
func (p prices) of(bits, steps int64) int64 { return bits*p.space*bit + steps*p.time*bit>>16 }
