#include "logger.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct setup {
	const char *name, *unit;
	bool filtered;
	struct biquad filter;
	double limit;
} setups[CHANNELS] = {
	[TEMPERATURE] = {.name = "temperature", .unit = "C", .limit = INFINITY},
	[PRESSURE] = {.name = "pressure", .unit = "hPa", .limit = INFINITY},
	[VIBRATION] = {.name = "vibration", .unit = "g", .limit = INFINITY},
};
static uint32_t tick;
static double values[STORE_CAPACITY];

struct arguments {
	enum channel channel;
	double number;
};

static bool fail(const char *cause) {
	printf("error: %s\n", cause);
	return false;
}

/* Copies a channel of the newest n records into values. */
static bool load(enum channel channel, size_t n) {
	if (n < 2 || n > store_count()) return fail("too few records");
	for (size_t i = 0; i < n; i++) {
		struct record record;
		if (!store_get(store_count() - n + i, &record)) return fail("damaged record");
		values[i] = record.milli[channel] / 1000.0;
	}
	return true;
}

static bool set_filter(struct arguments args) {
	setups[args.channel].filter = biquad_lowpass(args.number);
	setups[args.channel].filtered = args.number > 0;
	return true;
}

static bool set_alarm(struct arguments args) {
	setups[args.channel].limit = args.number;
	return true;
}

static bool set_wear(struct arguments args) {
	sensor_set_wear(args.number);
	return true;
}

static bool sample(struct arguments args) {
	unsigned alarms = 0;
	for (unsigned n = (unsigned)args.number; n > 0; n--) {
		struct record record = {.tick = tick++};
		for (enum channel c = 0; c < CHANNELS; c++) {
			double value = sensor_read(c, record.tick);
			if (setups[c].filtered) value = biquad_step(&setups[c].filter, value);
			alarms += fabs(value) > setups[c].limit;
			record.milli[c] = lround(value * 1000);
		}
		store_append(&record);
	}
	printf("%zu records, %u alarms\n", store_count(), alarms);
	return true;
}

static bool stats(struct arguments args) {
	if (!load(args.channel, store_count())) return false;
	struct summary s = summarize(values, store_count());
	const char *unit = setups[args.channel].unit;
	printf("%.2f to %.2f %s, mean %.2f, median %.2f, deviation %.3f, trend %+.3f %s/s\n",
	       s.min, s.max, unit, s.mean, s.median, s.deviation, s.slope * SAMPLE_HZ, unit);
	if (args.channel == PRESSURE) printf("altitude %.0f m\n", pressure_to_altitude(s.mean));
	return true;
}

static bool peaks(struct arguments args) {
	const double noise_floor = 0.05;
	/* One second of samples puts the frequencies 1 Hz apart. */
	if (!load(args.channel, SAMPLE_HZ)) return false;
	spectrum(values, SAMPLE_HZ);
	for (int hz = 1; hz + 1 < SAMPLE_HZ / 2; hz++) {
		double a = values[hz];
		if (a > noise_floor && a > values[hz - 1] && a >= values[hz + 1]) {
			printf("%3d Hz %6.3f %s %+6.1f dB\n", hz, a, setups[args.channel].unit, 20 * log10(a));
		}
	}
	return true;
}

static bool tail(struct arguments args) {
	if (args.number > store_count()) return fail("too few records");
	for (size_t i = store_count() - (size_t)args.number; i < store_count(); i++) {
		struct record record;
		if (!store_get(i, &record)) return fail("damaged record");
		printf("%.3f s", (double)record.tick / SAMPLE_HZ);
		for (enum channel c = 0; c < CHANNELS; c++) printf(", %.3f %s", record.milli[c] / 1000.0, setups[c].unit);
		putchar('\n');
	}
	return true;
}

static bool export(struct arguments args) {
	(void)args;
	uint32_t crc;
	size_t length = store_export(&crc);
	printf("%zu bytes, crc %08" PRIx32 "\n", length, crc);
	return true;
}

static const struct command {
	const char *name;
	bool (*run)(struct arguments);
	bool takes_channel;
	/* The largest number that the command takes, or 0 if it takes none. */
	double max;
} commands[] = {
	{"alarm", set_alarm, true, 1e6},
	{"export", export, false, 0},
	{"filter", set_filter, true, SAMPLE_HZ / 2 - 1},
	{"peaks", peaks, true, 0},
	{"sample", sample, false, 1e6},
	{"stats", stats, true, 0},
	{"tail", tail, false, STORE_CAPACITY},
	{"wear", set_wear, false, 1},
};

static bool parse_channel(const char *word, enum channel *channel) {
	for (*channel = 0; word && *channel < CHANNELS; ++*channel) {
		if (strcmp(word, setups[*channel].name) == 0) return true;
	}
	return fail("expected temperature, pressure or vibration");
}

static bool parse_number(const char *word, double max, double *number) {
	char *end;
	if (!word) return fail("expected a number");
	*number = strtod(word, &end);
	if (*end != '\0') return fail("not a number");
	return (*number >= 0 && *number <= max) || fail("number out of range");
}

bool shell_execute(const char *line) {
	char words[80];
	if (snprintf(words, sizeof words, "%s", line) >= (int)sizeof words) return fail("line too long");
	const char *name = strtok(words, " ");
	if (!name) return true;
	for (const struct command *c = commands; c < commands + sizeof commands / sizeof *c; c++) {
		if (strcmp(name, c->name) != 0) continue;
		struct arguments args = {0};
		if (c->takes_channel && !parse_channel(strtok(NULL, " "), &args.channel)) return false;
		if (c->max > 0 && !parse_number(strtok(NULL, " "), c->max, &args.number)) return false;
		if (strtok(NULL, " ")) return fail("too many arguments");
		return c->run(args);
	}
	return fail("unknown command");
}
