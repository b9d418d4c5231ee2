"""A seeded family of ordinary contact jobs. Each kind takes a Draw, and gives a problem with its load points."""

import numpy as np
from contact_cases import everywhere, meshed, through
from helpers import at, box

import sarw_fem as sf

LAWS = (
    sf.NeoHooke(1.0),
    sf.MooneyRivlin(0.4, 0.1),
    sf.OgdenSARW(0.39, 0.27),
    sf.DesCloizeaux(0.03, -2.7, 0.7),
    sf.Yeoh(0.5, -0.02, 0.005),
    sf.Gent(1.0, 30.0),
)


class Draw:
    """The random choices of one job."""

    def __init__(self, seed):
        self._random = np.random.default_rng(seed)
        self.rubber = self.pick(*LAWS)
        self.bulk_modulus = self.pick(None, None, 1000 * self.rubber.shear_modulus)
        self.friction = self.pick(0.0, *self._random.uniform(0.05, 1.0, 6).round(2).tolist())
        self.simplices = self.pick(False, True)

    def pick(self, *options):
        return options[self._random.integers(len(options))]

    def between(self, low, high):
        return round(self._random.uniform(low, high), 3)

    def problem(self, part, kinematics):
        return sf.Problem(part, self.rubber, kinematics, self.bulk_modulus)

    def block(self, cells, size, corner=(0, 0, 0)):
        kinds = ("quadrilateral", "triangle") if len(cells) == 2 else ("hexahedron", "tetrahedron")
        part = box(cells, kinds[self.simplices], size)
        part.geometry.x[:, : len(corner)] += corner
        return part

    def section(self, script, size):
        quads = "" if self.simplices else "Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 3;"
        return meshed(f"{script}\nMesh.MeshSizeMax = {size}; {quads}")

    def polygon(self, corners, size):
        count = len(corners)
        points = [f"Point({i}) = {{{x}, {y}, 0}};" for i, (x, y) in enumerate(corners, 1)]
        lines = [f"Line({i}) = {{{i}, {i % count + 1}}};" for i in range(1, count + 1)]
        return self.section("\n".join([*points, *lines, f"Curve Loop(1) = {{1:{count}}}; Surface(1) = {{1}};"]), size)


def gasket(draw):
    width = draw.between(4, 10)
    part = draw.block((draw.pick(8, 12), draw.pick(2, 3, 4)), (width, 2), (10, 0))
    problem = draw.problem(part, draw.pick("axisymmetric", "plane_strain"))
    problem.contact(everywhere, sf.Plane((0, 0), (0, 1)), friction=draw.friction)
    problem.contact(everywhere, sf.Plane((0, 2), (0, -1)), y=-2 * draw.between(0.1, 0.3), friction=draw.friction)
    return problem, [1]


def o_ring(draw):
    """In a face groove, under a lid that may then slide."""
    depth = 3 * (1 - draw.between(0.15, 0.3))
    wall = 11.5 + draw.between(1.7, 2.2)
    kinematics = draw.pick("axisymmetric", "plane_strain")
    problem = draw.problem(draw.section("Disk(1) = {11.5, 1.5, 0, 1.5};", draw.between(0.35, 0.6)), kinematics)
    walls = [(8, depth - 0.1), (9.4, depth - 0.1), (9.4, 0), (wall, 0), (wall, depth - 0.1), (15, depth - 0.1)]
    problem.contact(everywhere, sf.Profile(walls, fillets=draw.pick(None, 0.2)), friction=draw.friction / 2)
    stroke = draw.between(0.5, 2) * (kinematics == "plane_strain")
    lid = sf.Plane((0, 3), (0, -1))
    problem.contact(everywhere, lid, x=through(0, stroke), y=through(depth - 3), friction=draw.friction / 2)
    return problem, [1, 2]


def piston_ring(draw):
    """Stretched onto its groove. A bore with a lead-in is then pushed over it."""
    stretch = draw.between(1.02, 1.3)
    cord = 2 / stretch**0.5
    floor = 7 * stretch - cord / 2
    bore = floor + cord * (1 - draw.between(0.1, 0.2))
    problem = draw.problem(draw.section("Disk(1) = {7, 0, 0, 1};", draw.between(0.25, 0.4)), "axisymmetric")
    land = bore - 0.05
    groove = [(land, 9), (land, 1.4), (floor, 1.4), (floor, -1.4), (land, -1.4), (land, -9)]
    problem.contact(everywhere, sf.Profile(groove, fillets=0.15), friction=draw.friction / 4)
    lead_in = sf.Profile([(bore + 1, -9), (bore + 1, 0), (bore, 3), (bore, 12)], fillets=0.5)
    problem.contact(everywhere, lead_in, y=-5.5, friction=draw.friction / 4)
    return problem, [1]


def hollow_seal(draw):
    bore = draw.between(3, 4)
    script = f"Disk(1) = {{0, 5, 0, 5}}; Disk(2) = {{0, 5, 0, {bore}}};"
    script += "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}"
    problem = draw.problem(draw.section(script, draw.between(0.8, 1.1)), "plane_strain")
    outside = sf.FaceAt((0, 10))
    problem.contact(outside, sf.Plane((0, 0), (0, 1)), friction=draw.friction)
    motion = {"x": through(0, draw.pick(0, 2)), "y": through(-bore * draw.between(0.6, 1.3))}
    problem.contact(outside, sf.Plane((0, 10), (0, -1)), friction=draw.friction, **motion)
    return problem, [1, 2]


def lip(draw):
    """With an interference on a shaft, which strokes out and back."""
    length = draw.between(3, 5)
    corners = [(10, 0), (13, length), (13, length + 1.5), (12.2, length + 1.5), (9.6, 0.9)]
    problem = draw.problem(draw.polygon(corners, draw.between(0.35, 0.55)), "axisymmetric")
    problem.displace(at(0, 13), x=0, y=0)
    shaft = sf.Cylinder((0, 0), 9.6 + draw.between(0.2, 0.7), axis=(0, 1))
    problem.contact(lambda x: x[0] < 12.3, shaft, y=through(-3, 3), friction=draw.friction)
    return problem, [1, 2]


def wiper(draw):
    problem = draw.problem(draw.block((2, draw.pick(8, 12)), (1, 6), (-0.5, 0)), "plane_strain")
    problem.displace(at(1, 6), x=0, y=0)
    motion = {"x": through(8, 10, -12), "y": through(draw.between(0.3, 1.2))}
    problem.contact(lambda x: x[1] < 4, sf.Plane((0, 0), (0, 1)), friction=max(draw.friction, 0.1), **motion)
    return problem, [1, 2, 3]


def plug(draw):
    """Solid or hollow, with a chamfered nose, pushed into a bore with a lead-in."""
    inner = draw.pick(0, 3)
    corners = [(inner, 0), (4.2, 0), (5, 1.6), (5, 6), (inner, 6)]
    problem = draw.problem(draw.polygon(corners, draw.between(0.6, 0.9)), "axisymmetric")
    problem.displace(at(1, 6), y=-4.5)
    bore = 5 * (1 - draw.between(0.03, 0.1))
    shape = sf.Profile([(bore, -20), (bore, -1), (5.3, 1), (5.3, 20)], fillets=draw.pick(0.3, 1))
    problem.contact(lambda x: x[0] > 4.1, shape, friction=draw.friction / 2)
    return problem, [1]


def hose(draw):
    problem = draw.problem(draw.block((2, draw.pick(12, 16)), (2, 14), (4, 0)), "axisymmetric")
    problem.displace(at(1, 14), x=0, y=0)
    crest = draw.between(4.4, 5)
    barb = sf.Profile([(3.5, 20), (3.5, 0), (crest, -4), (4.1, -4), (4.1, -30)], fillets=0.12)
    problem.contact(lambda x: (x[0] < 4.001) | (x[1] < 0.001), barb, y=8, friction=draw.friction / 3)
    return problem, [1]


def dragged_block(draw):
    problem = draw.problem(draw.block((draw.pick(6, 8, 12), 4), (10, 5)), "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    motion = {"x": through(0, 5), "y": through(-5 * draw.between(0.03, 0.12))}
    problem.contact(everywhere, sf.Plane((0, 5), (0, -1)), friction=draw.friction, **motion)
    return problem, [1, 2]


def punch(draw):
    problem = draw.problem(draw.block((draw.pick(16, 24), 4), (16, 4)), "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    flat = sf.Profile([(8, 12), (8, 4), (4, 4), (4, 12)], fillets=draw.between(0.8, 1.5))
    shape = draw.pick(flat, sf.Cylinder((6, 7), 3))
    motion = {"x": through(0, 3), "y": through(-draw.between(0.2, 0.7))}
    problem.contact(at(1, 4), shape, friction=draw.friction, **motion)
    return problem, [1, 2]


def weighted_bumper(draw):
    """A force drives the plate, across a gap, and lets it back."""
    problem = draw.problem(draw.polygon([(0, 0), (6, 0), (4, 6), (0, 7)], draw.between(0.9, 1.3)), "axisymmetric")
    problem.displace(at(1, 0), x=0, y=0)
    force = -draw.between(20, 80) * draw.rubber.shear_modulus
    problem.contact(everywhere, sf.Plane((0, 7.5), (0, -1)), fy=force, friction=draw.friction)
    return problem, [1, 0.3]


def ball_on_a_pad(draw):
    problem = draw.problem(draw.block((6, 3, 2), (8, 4, 2)), "3d")
    problem.displace(at(2, 0), x=0, y=0, z=0)
    problem.displace(at(1, 0), y=0)
    motion = {"x": through(0, 1.5), "z": through(-draw.between(0.2, 0.5))}
    problem.contact(at(2, 2), sf.Sphere((3, 0, 6), 4), friction=draw.friction, **motion)
    return problem, [1, 2]


def twisted_pad(draw):
    """A rough plate presses it, and then turns and slides."""
    problem = draw.problem(draw.block((3, 3, 2), (6, 6, 2.5)), "3d")
    problem.displace(at(2, 0), x=0, y=0, z=0)
    motion = {"x": through(0, 1), "rz": through(0, 0.3), "z": through(-2.5 * draw.between(0.04, 0.12))}
    problem.contact(everywhere, sf.Plane((3, 3, 2.5), (0, 0, -1)), friction=draw.friction, **motion)
    return problem, [1, 2]


KINDS = (
    gasket,
    o_ring,
    piston_ring,
    hollow_seal,
    lip,
    wiper,
    plug,
    hose,
    dragged_block,
    punch,
    weighted_bumper,
    ball_on_a_pad,
    twisted_pad,
)


def job(seed):
    """Its name, its problem and its load points."""
    kind = KINDS[seed % len(KINDS)]
    draw = Draw(seed)
    return f"{kind.__name__} {draw.friction:g}", *kind(draw)


def with_friction(count):
    """Of the first seeds."""
    return [seed for seed in range(count) if Draw(seed).friction]
