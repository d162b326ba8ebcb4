/* Draws much of a C library into a program, as real code for the decoder. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static int compare(const void *a, const void *b) { return strcmp(a, b); }

int main(int argc, char **argv)
{
    char text[4][32];
    double x = strtod(argv[0], NULL);
    float y;
    time_t now = strtoll(argv[1], NULL, 0);

    sscanf(argv[2], "%f %31s", &y, text[0]);
    strftime(text[1], sizeof text[1], argv[3], gmtime(&now));
    qsort(text, argc, sizeof text[0], compare);
    printf("%g %g\n", pow(sin(x), tan(x)) + lgamma(x), atan2(erf(x), sqrt(x)) * j0(x));
    printf("%g %g\n", powf(cosf(y), logf(y)) + tgammaf(y), fmodf(expf(y), asinf(y)));
    return strstr(realloc(malloc(argc), now), text[2]) != NULL;
}
