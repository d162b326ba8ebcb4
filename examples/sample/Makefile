# Needs the Debian packages gcc-arm-none-eabi and picolibc-arm-none-eabi,
# and qemu-system-arm to run.

CC = arm-none-eabi-gcc
CFLAGS = -mthumb -mcpu=cortex-m3 -Os -std=c11 -Wall -Wextra -Werror \
	-ffunction-sections -fdata-sections --specs=picolibc.specs
# The memory map is that of QEMU's mps2-an385 machine.
LDFLAGS = --oslib=semihost --crt0=hosted -Wl,--gc-sections -Wl,--strip-debug \
	-Wl,--defsym=__flash=0,--defsym=__flash_size=0x200000 \
	-Wl,--defsym=__ram=0x20000000,--defsym=__ram_size=0x200000 \
	-Wl,--defsym=__stack_size=0x10000
SOURCES = main.c shell.c sensor.c dsp.c store.c
# QEMU sends semihosting output to standard error.
RUN = qemu-system-arm -M mps2-an385 -nographic -monitor none -serial none -semihosting -kernel sample.elf 2>&1

sample.elf: $(SOURCES) logger.h Makefile
	$(CC) $(CFLAGS) $(LDFLAGS) $(SOURCES) -lm -o $@

# These two use sample.elf as it is, so that they need no cross compiler.
run:
	$(RUN)

check:
	$(RUN) | diff expected.txt -

.PHONY: run check
