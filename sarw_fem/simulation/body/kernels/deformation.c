/* From the nodes' positions and displacements to the deformation gradient. */

/* The mesh's own nodes, and their basis (point, node, column) at the points in hand. As in library.py. */
typedef struct {
  const double *x, *basis;
  const int32_t *nodes;
  int64_t size;
  double depth;   /* 1, the thickness, or 2 pi. */
  double on_axis; /* Radii up to this are zero but for rounding. */
} Geometry;

typedef struct {
  vec F[9], cofactor[9], J, scale; /* The scale is J^(-2/3). */
  vec to_cell[9];                  /* Entry (k, a) is the derivative of the cell's own axis a along X_k. */
  vec volume;                      /* For a quadrature weight of 1. */
} Point;

INLINE vec cofactors(const vec *a, vec *c) {
  UNROLLED(k, 9) {
    int i = 3 * ((k / 3 + 1) % 3), m = 3 * ((k / 3 + 2) % 3), j = (k + 1) % 3, n = (k + 2) % 3;
    c[k] = a[i + j] * a[m + n] - a[i + n] * a[m + j];
  }
  return a[0] * c[0] + a[1] * c[1] + a[2] * c[2];
}

/* A field less its value at the first node, which keeps the digits of a small cell that is far away. Returns the first
 * component of that value, which the hoop term must get back. */
INLINE vec gather_offsets(vec *out, const double *x, const int32_t *nodes, int width, int stride, int64_t first,
                          int64_t count) {
  gather(out, x, nodes, width, DIM, stride, first, count);
  vec radial = out[0];
  for (int k = DIM * width - 1; k >= 0; k--) out[k] -= out[k % DIM];
  return radial;
}

/* From the terms of the position and of the displacement. In plane stress, the thickness gives the volume ratio. */
INLINE void deformation(const Geometry *geometry, const vec *dX, const vec *du, vec volume_ratio, Point *at) {
  vec jacobian[9] = {[8] = ZERO + 1}, *F = at->F;
  UNROLLED(t, SLOPES) jacobian[entry_of(t)] = dX[t];
  vec size = cofactors(jacobian, at->to_cell), inverse = 1 / size;
  UNROLLED(k, 9) at->to_cell[k] *= inverse, F[k] = ZERO + (real)(k % 4 == 0);
  UNROLLED(t, SLOPES) UNROLLED(k, DIM) F[3 * component_of(t) + k] += du[t] * at->to_cell[3 * k + column_of(t)];
  if (AXISYMMETRIC) {
    vec radius = dX[TERMS - 1];
    size *= radius;
    at->to_cell[8] = 1 / radius;
    F[8] += du[TERMS - 1] * at->to_cell[8];
    FOR(lane, LANES) if (radius[lane] <= geometry->on_axis) F[8][lane] = F[0][lane];
  }
  if (PLANE_STRESS) F[8] = volume_ratio / (F[0] * F[4] - F[1] * F[3]);
  at->J = cofactors(F, at->cofactor);
  /* Near J = 1, four of Newton's steps give the cube root to the last digit, in all lanes at once. */
  vec root = 1 - (at->J - 1) / 3;
  UNROLLED(step, 4) root += root * (1 - at->J * root * root * root) / 3;
  FOR(lane, LANES) {
    if (!(fabs(at->J[lane] - 1) < 0.4)) root[lane] = 1 / cbrt(at->J[lane]);
    at->volume[lane] = geometry->depth * fabs(size[lane]);
  }
  at->scale = root * root;
}

/* J, I1, I2 and, if there are 12 rows, F: (row, cell, point), at any points. `volume_ratios` is (cell, point). */
void deform(int64_t count, int64_t points, const Geometry *geometry, const int32_t *nodes, const double *basis,
            const double *displacement, const double *volume_ratios, int64_t rows, double *out) {
  int size = geometry->size;
  vec X[DIM * size], u[DOFS], dX[TERMS], du[TERMS], volume_ratio = ZERO;
  GROUPS(first, count) {
    vec radius = gather_offsets(X, geometry->x, geometry->nodes, size, 3, first, count);
    vec radial = gather_offsets(u, displacement, nodes, NODES, DIM, first, count);
    FOR(q, points) {
      Point at;
      terms_at(X, geometry->basis + 3 * size * q, size, dX);
      terms_at(u, basis + 3 * NODES * q, NODES, du);
      if (AXISYMMETRIC) dX[TERMS - 1] += radius, du[TERMS - 1] += radial;
      if (PLANE_STRESS) FOR(lane, LANES) volume_ratio[lane] = volume_ratios[cell_of(first, lane, count) * points + q];
      deformation(geometry, dX, du, volume_ratio, &at);
      vec values[12] = {at.J};
      UNROLLED(k, 9) {
        values[1] += at.F[k] * at.F[k], values[2] += at.cofactor[k] * at.cofactor[k];
        values[3 + k] = at.F[k];
      }
      values[1] *= at.scale, values[2] *= at.scale * at.scale;
      FOR(k, rows) FOR(lane, lanes_used(first, count)) out[(k * count + first + lane) * points + q] = values[k][lane];
    }
  }
}
