package isa

// Detect guesses the instruction set of code whose file does not name one.
func Detect(regions [][]byte) (id ID, sure bool) {
	return None, false
}
