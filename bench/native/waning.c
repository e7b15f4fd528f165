/* The waning model with a count of cases, for our own solver in C. */
#include <math.h>

enum { S, V1, V2, E, EV, I, IV, R, CASES };

static inline void rates(double t, const double *restrict x, const double *restrict p, double *restrict dx) {
  const double births = p[0], mu = p[1], sigma = p[2], gamma = p[3], gamma_v = p[4], omega = p[5], eta = p[6],
               xi = p[7], theta = p[8], vaccination = p[9];
  const double force = p[10] * (p[11] + sin(M_PI / 6 * t + p[12])) * (x[I] + xi * x[IV]);
  dx[S] = births - (vaccination + mu + force) * x[S];
  dx[V1] = vaccination * x[S] - (omega + mu) * x[V1];
  dx[V2] = omega * x[V1] - eta * force * x[V2] - mu * x[V2];
  dx[E] = force * x[S] - (sigma + mu) * x[E];
  dx[EV] = eta * force * x[V2] - (sigma + mu) * x[EV];
  dx[CASES] = sigma * x[E] + theta * sigma * x[EV];
  dx[I] = dx[CASES] - (gamma + mu) * x[I];
  dx[IV] = (1 - theta) * sigma * x[EV] - (gamma_v + mu) * x[IV];
  dx[R] = gamma * x[I] + gamma_v * x[IV] - mu * x[R];
}

#define N 9
#define SOLVE solve
#include "tsitouras.h"

/* Gives the total cases for each row of 13 parameters. */
void sweep(const double *rows, int count, const double *start, int months, double relative, double absolute, double *totals) {
#pragma omp parallel for schedule(dynamic, 64)
  for (int row = 0; row < count; row++) {
    double ends[2];
    solve(rows + 13 * row, start, months, months, CASES, relative, absolute, ends);
    totals[row] = ends[1];
  }
}
