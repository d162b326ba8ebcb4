package image

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/codec/fast"
	"github.com/pleat-project/pleat/internal/firmware"
	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/parallel"
)

// rival makes the ROMs of the fast codec, under another description.
type rival struct {
	fast.Codec
	name         string
	decoderBytes int
	isas         []isa.ID
}

func (r rival) Info() codec.Info {
	info := r.Codec.Info()
	info.Name, info.DecoderBytes, info.ISAs = r.name, r.decoderBytes, r.isas
	return info
}

func TestPack(t *testing.T) {
	in := Input{Name: "in", Data: bytes.Repeat([]byte("machine code"), 400), Options: firmware.Options{ISA: new(isa.Thumb)}}
	a, b := Settings{Codec: rival{name: "a", decoderBytes: 10}}, Settings{Codec: rival{name: "b", decoderBytes: 10}}
	small := Settings{Codec: rival{name: "small", decoderBytes: 9}, Options: map[string]string{"tables": "2K"}}
	wide := Settings{Codec: rival{name: "wide", decoderBytes: 11}, Block: 1024}
	mips := Settings{Codec: rival{name: "mips", isas: []isa.ID{isa.MIPS}}}
	for _, c := range []struct {
		name       string
		candidates []Settings
		winner     int
		tried      []string
	}{
		{"a tie", []Settings{a, b}, 0, []string{"a", "b"}},
		{"a smaller decoder", []Settings{a, small, b}, 1, []string{"a", "small", "b"}},
		{"a smaller ROM", []Settings{a, wide}, 1, []string{"a", "wide"}},
		{"another ISA", []Settings{mips, a}, 1, []string{"a"}},
	} {
		got, err := Pack(t.Context(), in, c.candidates, parallel.Pool{})
		if err != nil {
			t.Fatal(err)
		}
		want, err := Pack(t.Context(), in, c.candidates[c.winner:][:1], parallel.Pool{})
		if err != nil {
			t.Fatal(err)
		}
		var tried []string
		for _, trial := range got.Trials {
			tried = append(tried, trial.Codec)
		}
		if got.Info.Name != want.Info.Name || !bytes.Equal(got.Marshal(), want.Marshal()) || !slices.Equal(tried, c.tried) {
			t.Errorf("%s: got the image of %s after %v, want that of %s after %v", c.name, got.Info.Name, got.Trials, want.Info.Name, c.tried)
		}
	}
	for want, candidates := range map[string][]Settings{"codec mips cannot take": {mips}, "no codec takes": {mips, mips}} {
		if _, err := Pack(t.Context(), in, candidates, parallel.Pool{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
