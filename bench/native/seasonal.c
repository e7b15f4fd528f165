/* The seasonal model, for our own solver in C and for R's deSolve. */
#include <math.h>

static inline void rates(double t, const double *restrict x, const double *restrict p, double *restrict dx) {
  const double births = p[0], coverage = p[1], mu = p[2], sigma = p[3], gamma = p[4];
  const double infections = p[5] * (1 + p[6] * sin(M_PI / 6 * t + p[7])) * x[0] * x[2];
  dx[0] = births * (1 - coverage) - infections - mu * x[0];
  dx[1] = infections - (sigma + mu) * x[1];
  dx[2] = sigma * x[1] - (gamma + mu) * x[2];
  dx[3] = births * coverage + gamma * x[2] - mu * x[3];
}

#define N 4
#define SOLVE solve
#include "tsitouras.h"

/* Runs many times over, so that the caller's own overhead is not counted. */
void trajectory(const double *p, const double *start, int months, double relative, double absolute, int runs, double *out) {
  for (int run = 0; run < runs; run++) {
    solve(p, start, months, 1, 2, relative, absolute, out);
    __asm__ volatile("" ::: "memory");
  }
}

static double parameters[8];

void initialise(void (*copy)(int *, double *)) {
  int count = 8;
  copy(&count, parameters);
}

void derivatives(int *count, double *t, double *x, double *dx, double *extra, int *sizes) { rates(*t, x, parameters, dx); }
