#include "logger.h"

#include <math.h>
#include <stdlib.h>

static const double pi = 3.141592653589793;

/* A second-order Butterworth filter, by the bilinear transform. */
struct biquad biquad_lowpass(double cutoff_hz) {
	double k = tan(pi * cutoff_hz / SAMPLE_HZ);
	double scale = 1 / (1 + sqrt(2) * k + k * k);
	double b0 = k * k * scale;
	return (struct biquad){
		.b0 = b0, .b1 = 2 * b0, .b2 = b0,
		.a1 = 2 * (k * k - 1) * scale,
		.a2 = (1 - sqrt(2) * k + k * k) * scale,
	};
}

double biquad_step(struct biquad *f, double x) {
	if (!f->primed) {
		/* Start as if the input had always been x, to avoid a step from zero. */
		f->z1 = x * (1 - f->b0);
		f->z2 = x * (f->b2 - f->a2);
		f->primed = true;
	}
	double y = f->b0 * x + f->z1;
	f->z1 = f->b1 * x - f->a1 * y + f->z2;
	f->z2 = f->b2 * x - f->a2 * y;
	return y;
}

static int ascending(const void *a, const void *b) {
	double x = *(const double *)a, y = *(const double *)b;
	return (x > y) - (x < y);
}

static double mean_of(const double *values, size_t n) {
	double sum = 0;
	for (size_t i = 0; i < n; i++) sum += values[i];
	return sum / n;
}

struct summary summarize(double *values, size_t n) {
	double mean = mean_of(values, n), xx = 0, xy = 0, yy = 0;
	for (size_t i = 0; i < n; i++) {
		double x = i - (n - 1) / 2.0, y = values[i] - mean;
		xx += x * x;
		xy += x * y;
		yy += y * y;
	}
	qsort(values, n, sizeof *values, ascending);
	return (struct summary){
		.min = values[0], .max = values[n - 1], .mean = mean,
		.median = (values[(n - 1) / 2] + values[n / 2]) / 2,
		.deviation = sqrt(yy / (n - 1)),
		.slope = xy / xx,
	};
}

static size_t reverse_bits(size_t index, size_t n) {
	size_t reversed = 0;
	for (; n > 1; n >>= 1, index >>= 1) reversed = reversed << 1 | (index & 1);
	return reversed;
}

/* A radix-2 fast Fourier transform under a Hann window. */
void spectrum(double *values, size_t n) {
	static double re[STORE_CAPACITY], im[STORE_CAPACITY];
	double mean = mean_of(values, n);
	for (size_t i = 0; i < n; i++) {
		re[reverse_bits(i, n)] = (values[i] - mean) * (1 - cos(2 * pi * i / n));
		im[i] = 0;
	}
	for (size_t half = 1; half < n; half *= 2) {
		for (size_t k = 0; k < half; k++) {
			double c = cos(pi * k / half), s = -sin(pi * k / half);
			for (size_t a = k, b = k + half; b < n; a += 2 * half, b += 2 * half) {
				double x = re[b] * c - im[b] * s, y = re[b] * s + im[b] * c;
				re[b] = re[a] - x;
				im[b] = im[a] - y;
				re[a] += x;
				im[a] += y;
			}
		}
	}
	for (size_t i = 0; i < n / 2; i++) values[i] = 2 * hypot(re[i], im[i]) / n;
}
