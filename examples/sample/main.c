/* Feeds the shell a fixed script in place of a serial port, so that every run prints the same. */
#include "logger.h"

#include <stdio.h>
#include <stdlib.h>

static const char *const script[] = {
	"filter temperature 4",
	"filter pressure 2.5",
	"alarm vibration 1.45",
	"sample 512",
	"stats temperature",
	"stats pressure",
	"peaks vibration",
	"wear 0.8",
	"sample 256",
	"peaks vibration",
	"tail 2",
	"export",
};

int main(void) {
	for (size_t i = 0; i < sizeof script / sizeof script[0]; i++) {
		printf("> %s\n", script[i]);
		if (!shell_execute(script[i])) exit(EXIT_FAILURE);
	}
	/* exit stops QEMU through semihosting. */
	exit(EXIT_SUCCESS);
}
