// Package conformance holds the tests that every registered codec passes, in Go,
// in C under the sanitizers, and on other CPUs in QEMU. A new codec needs no line
// here. To test one codec:
//
//	go test ./internal/codec/conformance -run /^fast$
package conformance
