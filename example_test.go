package pleat_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/pleat-project/pleat"
)

func Example() {
	firmware, err := os.ReadFile("examples/sample/sample.elf")
	if err != nil {
		log.Fatal(err)
	}
	image, err := pleat.Pack(context.Background(), "sample.elf", firmware, pleat.Options{Block: 128})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("smaller:", len(image.ROM()) < image.CodeSize())

	// Only the block that holds these bytes is decoded.
	code := make([]byte, 4)
	if _, err := image.ReadAt(code, 0x102); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("at 0x102: % x\n", code)
	// Output:
	// smaller: true
	// at 0x102: 06 46 0c 46
}
