package mrf

import (
	"bytes"
	"slices"
	"testing"
)

// FuzzDecodeWAV holds that a file is refused, or else gives a prompt that can be
// played and has no more samples than the file has bytes.
func FuzzDecodeWAV(f *testing.F) {
	const short = 200
	f.Add(wav(8000, 8, 1, 440)[:short])
	f.Add(wav(11025, 16, 2, 440)[:short])
	f.Add(wav(44100, 24, 1, 440)[:short])
	f.Add(wav(96000, 32, 2, 440)[:short])
	f.Add([]byte("RIFF\x00\x00\x00\x00WAVEfmt \x1a\x00\x00\x00" + // WAVE_FORMAT_EXTENSIBLE
		"\xfe\xff\x01\x00\x40\x1f\x00\x00\x80\x3e\x00\x00\x02\x00\x10\x00\x16\x00\x10\x00\x04\x00\x00\x00\x01\x00" +
		"data\x02\x00\x00\x00\x01\x02"))
	f.Fuzz(func(t *testing.T, file []byte) {
		prompt, err := decodeWAV(file)
		if err != nil {
			return
		}
		if len(prompt) == 0 || len(prompt) > min(len(file), maxPromptSeconds*sampleRate) {
			t.Fatalf("%d bytes gave %d samples", len(file), len(prompt))
		}
		// The size in the RIFF header is often wrong, and so must not matter.
		resized := bytes.Clone(file)
		copy(resized[4:], "\x00\x00\x00\x00")
		if again, err := decodeWAV(resized); err != nil || !slices.Equal(again, prompt) {
			t.Fatalf("with a RIFF size of 0: %d other samples, and the error %v", len(again), err)
		}
	})
}
