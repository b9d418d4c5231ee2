/* From the unknowns and the laws' tables to the internal forces and the stored tangent.
 *
 * Stresses are Kirchhoff's. Symmetric tensors have the order of materials/foundations/symmetric.py.
 */

static const int ROW[6] = {0, 1, 2, 0, 0, 1}, COLUMN[6] = {0, 1, 2, 1, 2, 2};
static const int AT[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};

INLINE vec cofactors(const vec *a, vec *c) {
  UNROLLED(k, 9) {
    int i = 3 * ((k / 3 + 1) % 3), m = 3 * ((k / 3 + 2) % 3), j = (k + 1) % 3, n = (k + 2) % 3;
    c[k] = a[i + j] * a[m + n] - a[i + n] * a[m + j];
  }
  return a[0] * c[0] + a[1] * c[1] + a[2] * c[2];
}

typedef struct {
  vec F[9], cofactor[9], J, scale; /* The scale is J^(-2/3). */
  vec to_cell[9];                  /* Entry (k, a) is the derivative of the cell's own axis a along X_k. */
  vec volume;
} Point;

INLINE void deformation(const vec *dX, const vec *du, int q, Point *at) {
  vec size = cofactors(dX, at->to_cell), inverse = 1 / size;
  UNROLLED(k, 9) at->to_cell[k] *= inverse;
  UNROLLED(i, 3) UNROLLED(k, 3) {
    const vec *g = du + 3 * i, *m = at->to_cell + 3 * k;
    at->F[3 * i + k] = g[0] * m[0] + g[1] * m[1] + g[2] * m[2] + (real)(i == k);
  }
  at->J = cofactors(at->F, at->cofactor);
  /* Near J = 1, four of Newton's steps give the cube root to the last digit, in all lanes at once. */
  vec root = 1 - (at->J - 1) / 3;
  UNROLLED(step, 4) root += root * (1 - at->J * root * root * root) / 3;
  FOR(lane, LANES) {
    if (!(fabs(at->J[lane] - 1) < 0.4)) root[lane] = 1 / cbrt(at->J[lane]);
    at->volume[lane] = WEIGHT[q] * fabs(size[lane]);
  }
  at->scale = root * root;
}

/* Of a field less its value at the first node, which keeps the digits of a small cell that is far away. */
INLINE void field_gradients(const double *x, const int32_t *nodes, int64_t first, int64_t count, vec *g) {
  vec values[3 * NODES];
  gather(values, x, nodes, NODES, 3, first, count);
  for (int k = 3 * NODES - 1; k >= 0; k--) values[k] -= values[k % 3];
  gradients(values, g);
}

/* J, I1, I2 and, if there are 12 rows, F: (row, cell, point). */
void deform(int64_t count, const int32_t *nodes, const double *X, const double *u, int64_t rows, double *out) {
  vec dX[9 * POINTS], du[9 * POINTS];
  GROUPS(first, count) {
    field_gradients(X, nodes, first, count, dX);
    field_gradients(u, nodes, first, count, du);
    FOR(q, POINTS) {
      Point at;
      deformation(dX + 9 * q, du + 9 * q, q, &at);
      vec values[12] = {at.J};
      UNROLLED(k, 9) {
        values[1] += at.F[k] * at.F[k], values[2] += at.cofactor[k] * at.cofactor[k];
        values[3 + k] = at.F[k];
      }
      values[1] *= at.scale, values[2] *= at.scale * at.scale;
      FOR(k, rows) FOR(lane, lanes_used(first, count)) out[(k * count + first + lane) * POINTS + q] = values[k][lane];
    }
  }
}

/* The columns of the tables, as in body.py. */
enum { LEVEL = 5, ELASTIC_WIDTH = 6, PENALTY_STRESS = 27, PENALTY_STIFFNESS = 28, VISCOUS_WIDTH = 29 };

/* As in volumetric.py. */
typedef struct {
  double strength, saturation, recovery, series, energy_share, simo_taylor;
} Settings;

typedef struct {
  vec misfit, slope, curvature; /* e = J - theta, and the derivatives of theta in the pressure. */
  vec stress, stiffness;        /* The derivatives of the penalty gamma(w) phi(e) in e. */
  vec by_energy, twice, mixed;  /* Its first two derivatives in w, and that in w and e. */
} Volumetric;

INLINE vec hypotenuse(vec a) {
  vec root = 1 + a * a;
  UNROLLED(lane, LANES) root[lane] = sqrt(root[lane]);
  return root;
}

INLINE Volumetric volumetric(const Settings *settings, vec compliance, vec p, vec J, vec level) {
  vec q = compliance * p;
  Volumetric v = {J - 1 + q, -compliance, ZERO};
  if (settings->simo_taylor) {
    vec root = hypotenuse(q);
    v = (Volumetric){J - root + q, compliance * (q / root - 1), compliance * compliance / (root * root * root)};
  }
  vec series = settings->strength * settings->series * compliance;
  vec series_factor = 1 / (1 + series * level);
  vec gamma = settings->strength * level * series_factor;
  vec gamma_by_energy = settings->energy_share * settings->strength * series_factor * series_factor;
  vec early = hypotenuse(settings->saturation * v.misfit);
  vec late = hypotenuse(settings->recovery * v.misfit);
  vec shape_slope = v.misfit * (1 / early + 1 - 1 / late);
  v.stress = gamma * shape_slope;
  v.stiffness = gamma * (1 / (early * early * early) + 1 - 1 / (late * late * late));
  v.by_energy = gamma_by_energy * v.misfit * v.misfit * (1 / (1 + early) + 0.5 - 1 / (1 + late));
  v.twice = -2 * settings->energy_share * series * series_factor * v.by_energy;
  v.mixed = gamma_by_energy * shape_slope;
  return v;
}

INLINE vec deviate(vec *a) {
  vec trace = a[0] + a[1] + a[2];
  UNROLLED(i, 3) a[i] -= trace / 3;
  return trace;
}

/* The flux of a stress: entry (i, a). K is the derivative of the cell's axis a along the deformed x_k: (k, a). */
INLINE void pulled(const vec *stress, const vec *K, vec volume, vec *out) {
  UNROLLED(i, 3) UNROLLED(a, 3)
    out[3 * i + a] = volume * (stress[AT[i][0]] * K[a] + stress[AT[i][1]] * K[3 + a] + stress[AT[i][2]] * K[6 + a]);
}

/* The upper triangle of K_ka (c_ikjl + delta_ij stress_kl) K_lb, with the rows (i, a) and the columns (j, b). */
INLINE void pulled_moduli(vec c[6][6], const vec *stress, const vec *K, vec volume, vec *out) {
  UNROLLED(i, 3) UNROLLED(j, 3) if (j >= i) {
    vec half[9] = {0};
    UNROLLED(k, 3) UNROLLED(l, 3) {
      vec entry = volume * (i == j ? c[AT[i][k]][AT[j][l]] + stress[AT[k][l]] : c[AT[i][k]][AT[j][l]]);
      UNROLLED(b, 3) half[3 * k + b] += entry * K[3 * l + b];
    }
    UNROLLED(a, 3) UNROLLED(b, 3) if (j > i || b >= a)
      out[upper(3 * i + a, 3 * j + b, 9)] = K[a] * half[b] + K[3 + a] * half[3 + b] + K[6 + a] * half[6 + b];
  }
}

/* Add the forces to fu and fp or, if `moduli` is given, store the tangent. The tables are (cell, point, entry). */
void balance(int64_t count, const int32_t *nodes, const int32_t *pressures, const double *X, const double *u,
             const double *pressure, const double *compliances, const Settings *settings, const double *elastic,
             const double *viscous, double *fu, double *fp, vec *moduli, vec *coupling) {
  vec dX[9 * POINTS], du[9 * POINTS], f[3 * NODES], nodal[PRESSURES], compliance;
  GROUPS(first, count) {
    vec volumes[PRESSURES] = {0};
    field_gradients(X, nodes, first, count, dX);
    field_gradients(u, nodes, first, count, du);
    gather(nodal, pressure, pressures, PRESSURES, 1, first, count);
    FOR(lane, LANES) compliance[lane] = compliances[cell_of(first, lane, count)];
    FOR(q, POINTS) {
      Point at;
      vec w[ELASTIC_WIDTH], extra[VISCOUS_WIDTH], p = ZERO, K[9], B[6], D[6], own[6], stress[6];
      deformation(dX + 9 * q, du + 9 * q, q, &at);
      FOR(lane, LANES) {
        int64_t point = cell_of(first, lane, count) * POINTS + q;
        UNROLLED(k, ELASTIC_WIDTH) w[k][lane] = elastic[ELASTIC_WIDTH * point + k];
        if (!viscous) continue;
        const double *row = viscous + VISCOUS_WIDTH * point;
        FOR(k, moduli ? PENALTY_STRESS : 6) extra[k][lane] = row[k];
        extra[PENALTY_STRESS][lane] = row[PENALTY_STRESS];
        extra[PENALTY_STIFFNESS][lane] = row[PENALTY_STIFFNESS];
      }
      UNROLLED(m, PRESSURES) p += PRESSURE[q][m] * nodal[m];
      vec J = at.J, inverse = 1 / J, *m = at.to_cell;
      UNROLLED(k, 3) UNROLLED(a, 3) {
        const vec *c = at.cofactor + 3 * k;
        K[3 * k + a] = (c[0] * m[a] + c[1] * m[3 + a] + c[2] * m[6 + a]) * inverse;
      }

      /* B is the isochoric left Cauchy-Green tensor. 2 B and 2 D are the stresses of I1 and I2. */
      UNROLLED(I, 6) {
        const vec *a = at.F + 3 * ROW[I], *b = at.F + 3 * COLUMN[I];
        B[I] = at.scale * (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]);
      }
      Volumetric v = volumetric(settings, compliance, p, J, w[LEVEL]);
      if (viscous) v.stress += extra[PENALTY_STRESS], v.stiffness += extra[PENALTY_STIFFNESS];
      vec factor = 1 + v.by_energy, mean = (v.stress - p) * J;
      UNROLLED(I, 6) {
        D[I] = (B[0] + B[1] + B[2]) * B[I];
        UNROLLED(k, 3) D[I] -= B[AT[ROW[I]][k]] * B[AT[k][COLUMN[I]]];
        own[I] = 2 * (w[0] * B[I] + w[1] * D[I]);
        stress[I] = viscous ? factor * own[I] + extra[I] : factor * own[I];
      }
      vec trace = deviate(stress);
      if (!moduli) {
        UNROLLED(i, 3) stress[i] += mean;
        pulled(stress, K, at.volume, du + 9 * q);
        UNROLLED(m, PRESSURES) volumes[m] -= PRESSURE[q][m] * at.volume * (v.misfit + v.stress * v.slope);
        continue;
      }

      /* The moduli of the isochoric energy, their deviatoric projection, and then the volume's share. */
      vec c[6][6], by_pressure[6];
      UNROLLED(I, 6) UNROLLED(L, 6) if (L >= I) {
        int i = ROW[I], j = COLUMN[I], k = ROW[L], l = COLUMN[L];
        vec square = (B[AT[i][k]] * B[AT[j][l]] + B[AT[i][l]] * B[AT[j][k]]) / 2;
        vec entry = (w[2] + w[1]) * B[I] * B[L] + w[3] * (B[I] * D[L] + D[I] * B[L]) + w[4] * D[I] * D[L] - w[1] * square;
        c[I][L] = c[L][I] = viscous ? 4 * factor * entry + extra[6 + upper(I, L, 6)] : 4 * factor * entry;
      }
      UNROLLED(I, 6) deviate(c[I]);
      UNROLLED(L, 6) {
        vec third = (c[0][L] + c[1][L] + c[2][L]) / 3;
        UNROLLED(i, 3) c[i][L] -= third;
      }
      deviate(own);
      UNROLLED(I, 6) UNROLLED(L, 6) {
        c[I][L] += v.twice * own[I] * own[L];
        if (L < 3) c[I][L] += v.mixed * J * own[I] - (2.0 / 3) * stress[I];
        if (I < 3) c[I][L] += v.mixed * J * own[L] - (2.0 / 3) * stress[L];
        if (I < 3 && L < 3) c[I][L] += v.stiffness * J * J + mean - (2.0 / 9) * trace;
        if (I == L) c[I][L] += (I < 3 ? 2 : 1) * (trace / 3 - mean);
      }
      UNROLLED(I, 6) by_pressure[I] = -v.slope * v.mixed * own[I];
      UNROLLED(i, 3) stress[i] += mean, by_pressure[i] -= (1 + v.stiffness * v.slope) * J;
      pulled_moduli(c, stress, K, at.volume, moduli);
      pulled(by_pressure, K, at.volume, coupling);
      coupling[9] = at.volume * (v.slope * (1 + v.stiffness * v.slope) - v.stress * v.curvature);
      moduli += 45, coupling += 10;
    }
    if (moduli) continue;
    forces(du, f);
    scatter(f, fu, nodes, NODES, 3, first, count);
    scatter(volumes, fp, pressures, PRESSURES, 1, first, count);
  }
}
