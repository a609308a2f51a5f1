"""The printed holder, judged from the mesh that OpenSCAD renders."""

import json
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tiprig.procedures.holder import MARKS, NUMBERED, SQUARE

MODEL = Path(__file__).parents[1] / "hardware" / "holder.scad"
TIPS = {"v1": (51, 124, 240), "v2": (50, 135, 180)}
"""Diameter and length in mm, and mass in g. v2's housing is 11 mm longer than v1's."""
HALF = 72

pytestmark = pytest.mark.skipif(not shutil.which("openscad"), reason="OpenSCAD is not installed")


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    """Without the lettering, which takes most of the time."""
    path = tmp_path_factory.mktemp("holder") / "holder.stl"
    command = ["openscad", "-D", "marks=false", "--export-format", "asciistl", "-o", path, MODEL]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    corners = re.findall(r"vertex (\S+) (\S+) (\S+)", path.read_text())
    return np.array(corners, float).reshape(-1, 3, 3), said


@pytest.fixture(scope="module")
def mesh(rendered):
    return rendered[0]


def areas(mesh):
    return np.cross(mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0]) / 2


def reach(mesh, start, way):
    """How far a ray goes before it meets the surface."""
    sides = np.stack([mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0]], axis=2)
    system = np.concatenate([sides, np.broadcast_to(-np.c_[way], (len(mesh), 3, 1))], axis=2)
    crossed = np.abs(np.linalg.det(system)) > 1e-9
    u, v, far = np.linalg.solve(system[crossed], (start - mesh[crossed, 0])[..., None])[..., 0].T
    return far[(u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9) & (far > 0)].min(initial=np.inf)


def underside(mesh, up):
    """The triangles that touch a table, with this direction up."""
    heights = mesh @ up
    return mesh[(heights < heights.min() + 0.01).all(axis=1)]


def test_it_is_one_watertight_solid(rendered):
    mesh, said = rendered
    edges = Counter((tuple(t[i]), tuple(t[i - 1])) for t in mesh.tolist() for i in range(3))
    assert all(count == 1 == edges[end, start] for (start, end), count in edges.items())
    assert re.search(r"Volumes: +2\n", said)  # the solid, and the space around it
    assert "WARNING" not in said


@pytest.mark.parametrize("model", TIPS)
def test_the_tip_fits_and_lies_along_z_in_the_v(mesh, model):
    diameter, length, _ = TIPS[model]
    centre = np.array([(diameter - 51) / np.sqrt(2), 0, 0])
    floor = -reach(mesh, centre, [0, 0, -1])
    assert floor + length <= HALF
    assert reach(mesh, centre, [0, 0, 1]) == np.inf
    for height in np.linspace(floor + 1, 50, 4):
        angles = np.radians(np.arange(0, 360, 15))
        room = [
            reach(mesh, centre + np.array([0, 0, height]), [np.cos(a), np.sin(a), 0])
            for a in angles
        ]
        assert min(room) >= diameter / 2 - 0.01
        assert [room[135 // 15], room[225 // 15]] == pytest.approx([diameter / 2] * 2, abs=0.01)


def test_the_seats_are_square_and_key_alike(mesh):
    seats = [underside(mesh, up) for up in np.eye(3)]
    normals = np.array([areas(seat).sum(axis=0) for seat in seats])
    sizes = np.linalg.norm(normals, axis=1)
    assert normals / sizes[:, None] == pytest.approx(-np.eye(3), abs=1e-6)
    assert sizes.min() > 4000
    for axis in range(3):  # the plate's two dowels and two screws; then the dowels, turned round
        depths = [
            reach(mesh, np.roll([-HALF - 1, *place], axis), np.roll([1, 0, 0], axis)) - 1
            for place in [(22, -14), (-22, -14), (36, 0), (-36, 0), (22, 14), (-22, 14)]
        ]
        assert depths == pytest.approx([6, 6, 10, 10, 0, 0], abs=0.01)


@pytest.mark.parametrize("model", TIPS)
def test_it_stands_in_every_pose_of_the_standard_plan(mesh, model):
    from scipy.spatial import ConvexHull

    volumes = np.linalg.det(mesh) / 6
    own = 0.25e-3 * volumes.sum()  # grams, printed at about a fifth of solid
    moment = 0.25e-3 * volumes @ mesh.sum(axis=1) / 4
    for tip_height in (-25, 25):  # wherever the tip's own weight may be centred
        weight = (moment + np.array([0, 0, TIPS[model][2] * tip_height])) / (own + TIPS[model][2])
        for up in [*NUMBERED, *SQUARE]:
            plane = np.linalg.svd([up])[2][1:].T
            outline = ConvexHull(underside(mesh, up).reshape(-1, 3) @ plane).equations
            assert (outline @ [*weight @ plane, 1]).max() < -5


def test_only_the_flag_reaches_the_photocell_in_each_mounting(mesh):
    corner = np.ones(3) / np.sqrt(3)
    assert reach(mesh, 130 * corner, -corner) == pytest.approx(130 - 0.95 * HALF, abs=0.01)
    for axis in range(3):
        assert np.linalg.norm(np.delete(mesh, axis, axis=2), axis=2).max() < 90


def test_the_marks_are_the_words_and_numbers_of_the_prompts(rendered):
    poses, faces = map(json.loads, re.search(r"poses = (.*), faces = (.*)", rendered[1]).groups())
    assert np.array(poses) == pytest.approx(NUMBERED, abs=1e-5)
    engraved = {f"{axis} {name}": out for out, axis, name in faces}
    assert engraved == dict(zip(MARKS, SQUARE.tolist(), strict=True))
