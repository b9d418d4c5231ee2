"""Non-homogeneous solutions for any incompressible isotropic law, each up to one quadrature, in mpmath."""

import mpmath as mp


def _slope(f, k):
    """k ∂w/∂k for one principal stretch: its Cauchy stress but for the pressure."""
    return 2 * k**2 * mp.diff(f, k**2, h=mp.mpf(10) ** -25)


def _integral(integrand, low, high):
    """Gauss–Legendre with 24 points, ample for these smooth integrands."""
    nodes = mp.calculus.quadrature.GaussLegendre(mp.mp).get_nodes(mp.mpf(low), mp.mpf(high), 4, 60)
    return float(sum(weight * integrand(x) for x, weight in nodes))


def sphere_pressure(f, inner, outer, stretch):
    """dσ_r/dr = 2 (σ_θ − σ_r)/r, with r³ − R³ constant."""

    def layer(R):
        k = mp.cbrt(1 + (mp.mpf(stretch) ** 3 - 1) * (inner / R) ** 3)
        return 2 * (_slope(f, k) - _slope(f, k**-2)) / (k**3 * R)

    return _integral(layer, inner, outer)


def tube_pressure_and_force(f, inner, outer, stretch, axial):
    """The inner pressure, and the axial force in the wall, at an inner hoop stretch and an axial stretch."""
    axial = mp.mpf(axial)

    def stresses(R):
        k = mp.sqrt((inner * stretch) ** 2 + (R**2 - inner**2) / axial) / R
        return k, _slope(f, 1 / (k * axial)), _slope(f, k), _slope(f, axial)

    def pressure(R):
        k, radial, hoop, _ = stresses(R)
        return (hoop - radial) / (k**2 * axial * R)

    def force(R):
        _, radial, hoop, along = stresses(R)
        return mp.pi * (2 * along - radial - hoop) * R / axial

    p = _integral(pressure, inner, outer)
    return p, _integral(force, inner, outer) + float(mp.pi) * p * (inner * stretch) ** 2


def torsion_moment_and_force(f, radius, twist):
    """The torque and the axial force of a cylinder held at its length; ``twist`` is in radians per length."""

    def shear(R):
        """The shear stress τ, and σ_θ + σ_z − 2σ_r."""
        k = mp.exp(mp.asinh(twist * R / 2))
        first, second = _slope(f, k), _slope(f, 1 / k)
        return (first - second) / (k + 1 / k), first + second - 2 * _slope(f, mp.mpf(1))

    def force(R):
        tau, normal_sum = shear(R)
        # 2σ_z − σ_r − σ_θ, using the universal relation σ_θ − σ_z = γ τ.
        return mp.pi * (normal_sum - 3 * twist * R * tau) / 2 * R

    return _integral(lambda R: 2 * mp.pi * shear(R)[0] * R**2, 0, radius), _integral(force, 0, radius)
