/* A data logger that watches the bearing of a motor for heat and vibration. */
#ifndef LOGGER_H
#define LOGGER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SAMPLE_HZ = 256, STORE_CAPACITY = 512 };

enum channel { TEMPERATURE, PRESSURE, VIBRATION, CHANNELS };

/* sensor.c: simulated converters, the same on every run. */

double sensor_read(enum channel channel, uint32_t tick);
/* Severity runs from 0, a sound bearing, to 1. */
void sensor_set_wear(double severity);
double pressure_to_altitude(double hectopascals);

/* dsp.c: filters and statistics. */

struct biquad {
	double b0, b1, b2, a1, a2, z1, z2;
	bool primed;
};

struct summary {
	double min, max, mean, median, deviation, slope;
};

struct biquad biquad_lowpass(double cutoff_hz);
double biquad_step(struct biquad *filter, double x);
/* Sorts the values, of which there are at least two. The slope is per sample. */
struct summary summarize(double *values, size_t n);
/* Replaces the first n/2 values with the amplitude of each frequency. n is a power of two. */
void spectrum(double *values, size_t n);

/* store.c: a ring of checksummed records. */

struct record {
	uint32_t tick;
	int32_t milli[CHANNELS];
};

void store_append(const struct record *record);
size_t store_count(void);
/* Index 0 is the oldest record. Returns false if its checksum is wrong. */
bool store_get(size_t index, struct record *record);
/* Encodes the store for upload, and returns the length and CRC-32 of the result. */
size_t store_export(uint32_t *crc);

/* shell.c: the command interpreter. */

/* Returns false, after saying why, if the command fails. */
bool shell_execute(const char *line);

#endif
