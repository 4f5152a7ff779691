package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\uFEFF"

// toUTF8 returns the text of a file with LF line ends and no byte-order marks.
func toUTF8(data []byte) (string, error) {
	data, err := detectEncoding(data).NewDecoder().Bytes(data)
	if err != nil {
		return "", fmt.Errorf("decoding the text: %w", err)
	}
	var text strings.Builder
	number := 0
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))) {
		number++
		// Files that were joined end to end have a mark each.
		line = strings.TrimLeft(line, byteOrderMark)
		if err := checkCharacters(line); err != nil {
			return "", atLine(number, err)
		}
		text.WriteString(line)
	}
	return text.String(), nil
}

// detectEncoding follows YAML 1.2 section 5.2: a file starts with a byte-order
// mark, or else with an ASCII character whose zero bytes show the encoding.
func detectEncoding(data []byte) encoding.Encoding {
	has := func(offset int, mark string) bool {
		return len(data) > offset && bytes.HasPrefix(data[offset:], []byte(mark))
	}
	switch {
	case has(0, "\x00\x00\xFE\xFF"), has(0, "\x00\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has(0, "\xFF\xFE\x00\x00"), has(1, "\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has(0, "\xFE\xFF"), has(0, "\x00"):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	case has(0, "\xFF\xFE"), has(1, "\x00"):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	default:
		return encoding.Nop
	}
}

// checkCharacters refuses what the YAML parser would refuse with no line number.
func checkCharacters(line string) error {
	if !utf8.ValidString(line) {
		return errors.New("not UTF-8 or UTF-16 text: save the file as UTF-8")
	}
	for _, r := range line {
		if unicode.IsControl(r) && !unicode.IsSpace(r) {
			return fmt.Errorf("control character %U is not allowed", r)
		}
	}
	return nil
}
