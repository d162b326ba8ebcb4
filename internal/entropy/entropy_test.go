package entropy

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"
)

func TestLog2(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	numbers := []uint32{math.MaxUint32}
	for n := range uint32(5000) {
		numbers = append(numbers, n+1, max(1, rng.Uint32()>>rng.IntN(32)))
	}
	for _, n := range numbers {
		want := math.Log2(float64(n)) * Bit
		if got := Log2(n); math.Abs(float64(got)-want) > 1 || got < Log2(n-1) {
			t.Fatalf("Log2(%d) = %d after %d, want %.2f", n, got, Log2(n-1), want)
		}
		if got := float64(NLogN(n)) / float64(n); math.Abs(got-want) > 1 {
			t.Fatalf("NLogN(%d) is %.2f times n, want %.2f", n, got, want)
		}
	}
	for shift := range int32(32) {
		if got := Log2(1 << shift); got != shift*Bit {
			t.Errorf("Log2(1<<%d) = %d, want it exact", shift, got)
		}
	}
	if Log2(0) != 0 {
		t.Errorf("Log2(0) = %d", Log2(0))
	}
}

func TestBitOrder(t *testing.T) {
	var w Writer
	w.Write(0b101, 3)
	w.Align()
	w.Align()
	w.Write(0xFFFF_FABC, 12)
	want := []byte{0xA0, 0xAB, 0xC0}
	if got := w.Bytes(); !bytes.Equal(got, want) {
		t.Errorf("wrote %x, want %x", got, want)
	}
	r := NewReader(want)
	if first, second := r.Read(32), r.Read(32); first != 0xA0ABC000 || second != 0 {
		t.Errorf("read %#x and %#x, want zeros after the end", first, second)
	}
}

func TestBitsRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	values, widths := make([]uint32, 5000), make([]uint, 5000)
	var w Writer
	total := 0
	for i := range values {
		values[i], widths[i] = rng.Uint32(), rng.UintN(33)
		w.Write(values[i], widths[i])
		total += int(widths[i])
	}
	if got := len(w.Bytes()); got != (total+7)/8 {
		t.Errorf("%d bits take %d bytes", total, got)
	}
	r := NewReader(w.Bytes())
	for i, n := range widths {
		if got, want := r.Read(n), values[i]&(1<<n-1); got != want {
			t.Fatalf("value %d, of %d bits, is %#x, want %#x", i, n, got, want)
		}
	}
}

func TestInternerActsAsAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	for _, room := range []int{0, 100, 50000} {
		table, model := NewInterner(room), map[uint64]int32{}
		for range 30000 {
			// The keys repeat, include 0, and may differ in their top bits alone.
			key := rng.Uint64N(300) << rng.IntN(64)
			want, known := model[key]
			if !known {
				want = -1
			}
			if got := table.Find(key); got != want {
				t.Fatalf("Find(%#x) = %d, want %d", key, got, want)
			}
			if !known {
				model[key] = int32(len(model))
			}
			if id, added := table.Add(key); id != model[key] || added == known {
				t.Fatalf("Add(%#x) = %d, %v; want %d, %v", key, id, added, model[key], !known)
			}
		}
	}
}
