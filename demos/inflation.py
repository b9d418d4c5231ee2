"""Inflate a hollow sphere by volume, through any pressure maximum, against the exact solution."""

import numpy as np
from common import MESHES, compare, options
from scipy.integrate import quad

import sarw_fem as sf

args = options(__doc__, model="des-cloizeaux", stretch=(3.0, "of the inner surface", 1.06), steps=(16, "load points"))
INNER, OUTER = 10.0, 12.0
CAVITY = 2 / 3 * np.pi * INNER**3  # of the half that is meshed

sphere = sf.read_mesh(MESHES / "sphere.geo", parameters={"inner": INNER, "outer": OUTER, "cells": 6})
problem = sf.Problem(sphere, args.rubber, kinematics="axisymmetric")
problem.displace("equator", y=0)
air = problem.inflate("inside", volume=lambda x, t: CAVITY * ((1 + t * (args.stretch - 1)) ** 3 - 1))
history = problem.solve(args.steps, output=args.output, progress=True)
problem.picture(args.output / "part.png", title="The wall of the sphere")


@np.vectorize
def exact_pressure(inner_stretch):
    """Radial equilibrium: each layer is in equibiaxial tension, and adds 2σ dr/r to the pressure."""

    def layer(R):
        k = np.cbrt(1 + (inner_stretch**3 - 1) * (INNER / R) ** 3)
        return 2 * sf.homogeneous.equibiaxial(args.rubber, k) / (k**2 * R)

    return quad(layer, INNER, OUTER)[0]


stretch = np.cbrt(1 + history.volume(air) / CAVITY)
curves = {"sphere": (stretch, history.pressure(air), exact_pressure)}
compare(args.output, "inner stretch", "pressure, MPa", curves, tolerance=0.001)
