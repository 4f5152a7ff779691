package provision

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"cwas.dev/cwas/internal/csvfile"
)

// waitingElement is the one service that a record holds in fields of its own.
var waitingElement = xml.Name{Space: "http://uri.etsi.org/ngn/params/xml/simservs/xcap", Local: "communication-waiting"}

// checkServices keeps out text that would break the simservs document around it.
func checkServices(text string) error {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.DefaultSpace = waitingElement.Space
	for depth := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s is not well-formed XML: mend it, or export it again", quote(text))
		}
		var stray bool
		switch token := token.(type) {
		case xml.StartElement:
			stray = depth == 0 && (token.Name == waitingElement || token.Name == xml.Name{Space: waitingElement.Space, Local: "simservs"})
			depth++
		case xml.EndElement:
			depth--
		case xml.CharData:
			stray = depth == 0 && csvfile.Trim(string(token)) != ""
		case xml.ProcInst:
			stray = token.Target == "xml"
		case xml.Directive:
			stray = true
		}
		if stray {
			return fmt.Errorf("%s is not the other services: write the elements within <simservs>, less <%s>, or %s", quote(text), waitingElement.Local, None)
		}
	}
}
