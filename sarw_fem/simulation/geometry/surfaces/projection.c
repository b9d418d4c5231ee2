/* Newton's method for the place xi on a facet that lies opposite a point: x = y(xi) + s M(xi). See projection.py. */
#include <math.h>
#include <stdint.h>

#define FOR(i, n) for (int i = 0; i < (n); i++)

/* One iteration is enough on a flat facet, and three or four on a curved one. */
enum { MOST_ITERATIONS = 10 };
static const double CONVERGED = 1e-9;
/* Of a facet: how far outside it an iterate may lie, and how far the last. */
static const double WIDEST_MISS = 0.75, OVERHANG = 0.25;
/* The cosine between a point's normal and a facet's mean one above which no part of the facet faces the point. */
static const double SAME_WAY = 0.5;

typedef struct {
  double powers[3][3][6];   /* The coefficients of xi^i eta^j in y and M. In 2D there is no eta. */
  double centre[3], radius; /* Of a ball round it. */
  double normal[3];         /* Its mean, of unit length. */
  double reach;             /* The widest gap that counts. */
} Facet;

static double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

/* The volume that three vectors span. */
static double volume(const double *a, const double *b, const double *c) {
  return (a[1] * b[2] - a[2] * b[1]) * c[0] + (a[2] * b[0] - a[0] * b[2]) * c[1] + (a[0] * b[1] - a[1] * b[0]) * c[2];
}

/* How far outside its facet a place lies, as in facet.py. */
static double beyond(int64_t corners, const double *place) {
  double lower = place[0] < place[1] ? place[0] : place[1];
  double upper = corners == 3 ? place[0] + place[1] : place[0] + place[1] - lower;
  return -lower > upper - 1 ? -lower : upper - 1;
}

/* y and M at a place, and their slopes along each coordinate. */
static void evaluate(const Facet *facet, const double *place, double value[6], double slopes[2][6]) {
  double xi = place[0], eta = place[1], along[3][6], across[3][6];
  FOR(i, 3) FOR(k, 6) {
    along[i][k] = facet->powers[i][0][k] + eta * (facet->powers[i][1][k] + eta * facet->powers[i][2][k]);
    across[i][k] = facet->powers[i][1][k] + 2 * eta * facet->powers[i][2][k];
  }
  FOR(k, 6) {
    value[k] = along[0][k] + xi * (along[1][k] + xi * along[2][k]);
    slopes[0][k] = along[1][k] + 2 * xi * along[2][k];
    slopes[1][k] = across[0][k] + xi * (across[1][k] + xi * across[2][k]);
  }
}

/* Find the place and the normal M there, and return the gap. It is not finite if the point lies over no part of it. */
static double gap_to(const Facet *facet, int64_t corners, const double *x, double *place, double *M) {
  double height = 0;
  place[0] = corners == 3 ? 1.0 / 3 : 0.5;
  place[1] = corners == 2 ? 0 : place[0];
  FOR(iteration, MOST_ITERATIONS) {
    double value[6], slopes[2][6], first[3], second[3], miss[3], *normal = value + 3;
    evaluate(facet, place, value, slopes);
    FOR(k, 3) {
      first[k] = slopes[0][k] + height * slopes[0][3 + k];
      second[k] = corners == 2 ? k == 2 : slopes[1][k] + height * slopes[1][3 + k];
      miss[k] = x[k] - value[k] - height * normal[k];
    }
    /* Cramer's rule. */
    double inverse = 1 / volume(first, second, normal);
    double step[2] = {volume(miss, second, normal) * inverse, corners == 2 ? 0 : volume(first, miss, normal) * inverse};
    height += volume(first, second, miss) * inverse;
    FOR(a, 2) place[a] += step[a];
    if (!(beyond(corners, place) < WIDEST_MISS)) break;
    if (fabs(step[0]) < CONVERGED && fabs(step[1]) < CONVERGED) {
      FOR(k, 3) M[k] = normal[k] + step[0] * slopes[0][3 + k] + step[1] * slopes[1][3 + k];
      return beyond(corners, place) < OVERHANG ? height * sqrt(dot(M, M)) : INFINITY;
    }
  }
  return INFINITY;
}

/* Whether a point with this normal is near enough to the facet, and turned towards it. */
static int may_touch(const Facet *facet, const double *x, const double *normal) {
  double arm[3];
  FOR(k, 3) arm[k] = x[k] - facet->centre[k];
  double squared_range = facet->radius * facet->radius + facet->reach * facet->reach;
  return dot(normal, facet->normal) < SAME_WAY && dot(arm, arm) <= squared_range;
}

/* Each pair is a facet and `span` consecutive points. If they have `normals`, they meet only what faces them.
 * A hit gets a row of `numbers` (its point and facet) and one of `measures` (xi, eta and the gap). */
void project(int64_t pairs, const int64_t *first_points, int64_t span, const int64_t *chosen, const Facet *facets,
             int64_t corners, const double *x, const double *normals, int64_t *hits, int64_t *numbers, double *measures) {
  *hits = 0;
  for (int64_t pair = 0; pair < pairs; pair++) FOR(i, span) {
    const Facet *facet = facets + chosen[pair];
    int64_t point = first_points[pair] + i;
    double M[3], *found = measures + 3 * *hits;
    if (normals && !may_touch(facet, x + 3 * point, normals + 3 * point)) continue;
    found[2] = gap_to(facet, corners, x + 3 * point, found, M);
    if (!(fabs(found[2]) < facet->reach) || (normals && !(dot(normals + 3 * point, M) < 0))) continue;
    numbers[2 * *hits] = point;
    numbers[2 * *hits + 1] = chosen[pair];
    ++*hits;
  }
}
