/* Rubeola's explicit method and step control, written by hand for a fixed model: the limit that compiled
 * models are measured against. Define N, SOLVE and rates() before including this. */

/* Integrates from 0 and writes component `shown` at the times 0, 1, ..., months. */
static void SOLVE(const double *restrict p, const double *restrict start, int months, int every, int shown,
                  double relative, double absolute, double *restrict out) {
  static const double c[7] = {0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1};
  static const double a[7][6] = {
      {0},
      {0.161},
      {-0.008480655492356989, 0.335480655492357},
      {2.8971530571054935, -6.359448489975075, 4.3622954328695815},
      {5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525},
      {5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383},
      {0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774}};
  static const double e[7] = {-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995,
                              -0.1447110071732629, 0.5823571654525552, -0.45808210592918697, 1.0 / 66};
  static const double d[7][4] = {{1, -2.763706197274826, 2.9132554618219126, -1.0530884977290216},
                                 {0, 0.1317, -0.2234, 0.1017},
                                 {0, 3.9302962368947516, -5.941033872131505, 2.490627285651253},
                                 {0, -12.411077166933676, 30.33818863028232, -16.548102889244902},
                                 {0, 37.50931341651104, -88.1789048947664, 47.37952196281928},
                                 {0, -27.896526289197286, 65.09189467479366, -34.87065786149661},
                                 {0, 1.5, -4, 2.5}};
  double x[N], y[N], k[7][N], t = 0, h = 0.01, last = 1;
  int next = every;
  for (int i = 0; i < N; i++) x[i] = start[i];
  *out++ = x[shown];
  rates(t, x, p, k[0]);
  while (t < months) {
    const double to = t + 1.01 * h < months ? t + h : months;
    h = to - t;
#pragma GCC unroll 6
    for (int j = 1; j < 7; j++) {
      for (int i = 0; i < N; i++) y[i] = x[i];
#pragma GCC unroll 6
      for (int l = 0; l < j; l++)
        for (int i = 0; i < N; i++) y[i] += h * a[j][l] * k[l][i];
      rates(j < 5 ? t + c[j] * h : to, y, p, k[j]);
    }
    double ratio = 0;
    for (int i = 0; i < N; i++) {
      double error = 0;
#pragma GCC unroll 7
      for (int j = 0; j < 7; j++) error += e[j] * k[j][i];
      const double size = fabs(x[i]) > fabs(y[i]) ? fabs(x[i]) : fabs(y[i]);
      error = h * fabs(error) / (absolute + relative * size);
      ratio = error > ratio ? error : ratio;
    }
    if (ratio <= 1) {
      for (; next <= to; next += every) {
        const double theta = (next - t) / h;
        double sum = 0;
        for (int j = 0; j < 7; j++) sum += (d[j][0] + theta * (d[j][1] + theta * (d[j][2] + theta * d[j][3]))) * k[j][shown];
        *out++ = x[shown] + h * theta * sum;
      }
      t = to;
      for (int i = 0; i < N; i++) x[i] = y[i], k[0][i] = k[6][i];
    }
    const double root = sqrt(sqrt(ratio));
    h *= 0.9 * (1.16 * last + 0.84) / (0.84 * last + 1.16) * (0.32 * root + 1.68) / (1.68 * root + 0.32);
    last = root < 0.1 ? 0.1 : root > 1 ? 1 : root;
  }
}
