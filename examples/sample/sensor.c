#include "logger.h"

#include <math.h>

static const double tau = 6.283185307179586;
static double wear;

/* A xorshift generator, scaled to lie strictly between 0 and 1. */
static double uniform(void) {
	static uint32_t state = 0x2545F491;
	state ^= state << 13;
	state ^= state >> 17;
	state ^= state << 5;
	return state / 4294967296.0;
}

/* The Box-Muller transform. */
static double noise(double deviation) {
	double radius = sqrt(-2 * log(uniform()));
	return deviation * radius * cos(tau * uniform());
}

/* A 10K thermistor below a 10K resistor, on a 12-bit converter. */
static const double beta = 3950, kelvin = 273.15, nominal = 298.15;

static long thermistor_counts(double celsius) {
	double ratio = exp(beta * (1 / (celsius + kelvin) - 1 / nominal));
	return lround(4095 * ratio / (1 + ratio) + noise(3));
}

static double thermistor_celsius(long counts) {
	double ratio = counts / (4095.0 - counts);
	return 1 / (1 / nominal + log(ratio) / beta) - kelvin;
}

double sensor_read(enum channel channel, uint32_t tick) {
	const double shaft_hz = 24, defect_hz = 87;
	double t = (double)tick / SAMPLE_HZ;
	switch (channel) {
	case TEMPERATURE:
		return thermistor_celsius(thermistor_counts(21 + (30 + 25 * wear) * (1 - exp(-t / 8))));
	case PRESSURE:
		return 987.4 + 0.3 * sin(tau * t / 5) + noise(0.2);
	default:
		return sin(tau * shaft_hz * t) + 0.2 * sin(tau * 2 * shaft_hz * t) +
		       0.6 * wear * sin(tau * defect_hz * t) + noise(0.03);
	}
}

void sensor_set_wear(double severity) { wear = severity; }

/* The international barometric formula, in metres. */
double pressure_to_altitude(double hectopascals) {
	return 44330 * (1 - pow(hectopascals / 1013.25, 1 / 5.255));
}
