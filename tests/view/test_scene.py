import numpy as np
import pytest
import pyvista as pv
from matplotlib.image import imread
from PIL import Image, ImageSequence

from terrainwind import Case, InputError
from terrainwind.flow.mesh import downwind
from terrainwind.view import graphics
from terrainwind.view.options import LAYERS, QUANTITY_NAMES
from terrainwind.view.scene import datasets
from tests.helpers import hill, hill_case, need_opengl, write_case, write_raster

EAST, NORTH = 500_000, 5_000_000
BEFORE_THE_HILL = {"x": [100.0], "y": [500.0]}


@pytest.fixture(scope="module")
def on_hill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hill")
    return Case(hill_case(folder, 80, mesh={"cells": [36, 36, 16]}, turbine={"hub_heights": 40}))


def heights_above_hill(dataset):
    x, y, z = dataset.points.T
    return z - hill(x - 500, y - 500, 80, 250)


def test_a_case_without_turbines_has_a_scene(tmp_path):
    scene = Case(hill_case(tmp_path, turbine=None, optimize=None)).scene()
    empty = {layer for layer in LAYERS if not scene.dataset(layer).n_points}
    assert empty == {"wakes", "particles", "turbines", *datasets.SITING_LAYERS}
    assert all(isinstance(scene.dataset(layer), pv.DataSet) for layer in LAYERS)


def test_the_stored_layout_is_shown_and_no_search_is_started_for_it(case_folder):
    case = Case(case_folder())
    assert case.scene().dataset("turbines").n_points == 0
    assert not (case.results / "search.json").exists()
    case.optimize()
    assert Case(case_folder()).scene().dataset("turbines")["turbine"].max() == 4
    assert Case(case_folder(wind={"speed": 9})).scene().dataset("turbines").n_points == 0


@pytest.mark.parametrize(
    ("quantity", "column", "factor"),
    [
        ("speed", "speed", 1),
        ("turbulence", "turbulence_intensity", 100),
        ("inflow-angle", "inflow_angle", 1),
    ],
)
def test_surface_and_slice_hold_what_probe_gives(on_hill, quantity, column, factor):
    scene = on_hill.scene(quantity=quantity, height=30, speed=5, slice_offset=0.3, slice_angle=40)
    assert heights_above_hill(scene.dataset("surface")) == pytest.approx(30, abs=0.3)
    for layer in ("surface", "slice"):
        data = scene.dataset(layer)
        x, y, _ = data.points[::97].T
        wind = on_hill.probe(x, y, data["height"][::97], speed=5)
        assert data[quantity][::97] == pytest.approx(factor * getattr(wind, column))


def test_speed_up_is_zero_on_flat_ground_and_peaks_on_the_hilltop(on_hill, case_folder):
    flat = Case(case_folder()).scene(quantity="speed-up").dataset("slice")
    assert flat["speed-up"] == pytest.approx(0, abs=1e-9)
    surface = on_hill.scene(quantity="speed-up", height=20).dataset("surface")
    assert surface.points[surface["speed-up"].argmax()][:2] == pytest.approx([500, 500], abs=50)
    # Taylor and Lee's rule for a round hill: 1.6 times its height over its half width.
    assert surface["speed-up"].max() == pytest.approx(100 * 1.6 * 80 / 294, rel=0.4)


@pytest.mark.parametrize("direction", [0, 45, 200, 270])
@pytest.mark.parametrize("angle", [0, 90])
def test_the_slice_is_upright_and_moves_across_the_picture(case_folder, direction, angle):
    case, course = Case(case_folder()), np.array(downwind(direction + angle))
    offsets = []
    for offset in (-1, 0, 0.5):
        scene = case.scene(direction=direction, slice_offset=offset, slice_angle=angle)
        plan = scene.dataset("slice").points[:, :2] - 500
        left = plan @ [-course[1], course[0]]
        assert np.ptp(left) < 1e-6
        assert np.abs(plan).max() == pytest.approx(scene.dataset("terrain").bounds[1] - 500)
        offsets.append(left[0])
    assert offsets[0] < -500
    assert offsets[1:] == pytest.approx([0, -offsets[0] / 2], abs=1e-6)


def test_turbines_are_to_scale_and_face_the_local_wind(on_hill):
    x, y = 330.0, 700.0
    points = on_hill.scene({"x": x, "y": y}).dataset("turbines").points
    points = points - [x, y, hill(x - 500, y - 500, 80, 250)]
    assert (points[:, 2].min(), points[:, 2].max()) == pytest.approx((0, 60), abs=0.2)
    tips = np.unique(points[np.abs(points - [0, 0, 40]) @ [1, 1, 0] > 15].round(2), axis=0)
    local = float(on_hill.probe(x, y, 40).direction)
    assert abs(local - 270) > 1
    assert (tips[0] - tips[-1])[:2] @ downwind(local) == pytest.approx(0, abs=0.05)


def test_wakes_particles_and_streamlines_rise_with_the_ground(on_hill):
    scene = on_hill.scene(BEFORE_THE_HILL)
    for layer in ("wakes", "particles"):
        x, _, z = scene.dataset(layer).points.T
        near, far = (x > 110) & (x < 150), (x > 300) & (x < 340)
        ground = hill(320 - 500, 0, 80, 250) - hill(130 - 500, 0, 80, 250)
        assert x.min() > 80
        assert z[far].mean() - z[near].mean() == pytest.approx(ground, rel=0.4)
    lines = scene.dataset("streamlines")
    # Over the top they are squeezed towards the ground, but not to half their height.
    assert 20 < heights_above_hill(lines).min() < heights_above_hill(lines).max() < 60
    assert lines.bounds[5] > 80 + 20


def test_another_direction_is_solved_when_it_is_asked_for(on_hill):
    wakes = on_hill.scene({"x": [500.0], "y": [100.0]}, direction=180).dataset("wakes")
    assert wakes.center[0] == pytest.approx(500, abs=15)
    assert wakes.center[1] > 250


@pytest.fixture
def in_utm(tmp_path):
    """Where single precision has steps of half a metre."""

    def ground(x, y):
        return 900 + hill(x - EAST - 500, y - NORTH - 500, 60, 250)

    write_raster(
        tmp_path / "dem.tif", ground, EAST - 3000, NORTH + 4000, 25, (280, 280), "EPSG:32633"
    )
    site = {"bounds": [EAST, NORTH, EAST + 1000, NORTH + 1000]}
    tables = {"terrain": {"file": "dem.tif"}, "mesh": {"cells": [16, 16, 10]}, "site": site}
    return Case(write_case(tmp_path, **tables))


def test_datasets_and_the_vtk_export_lie_at_their_true_coordinates(in_utm, tmp_path):
    layout = {"x": [EAST + 300.2], "y": [NORTH + 500.2]}
    scene = in_utm.scene(layout)
    for layer in set(LAYERS) - set(datasets.SITING_LAYERS):
        data = scene.dataset(layer)
        assert data.points.dtype == np.float64, layer
        assert data.center == pytest.approx([EAST + 500, NORTH + 500, 1050], abs=350), layer
    in_utm.export("vtk", tmp_path / "flow.vts", layout)
    volume = pv.read(tmp_path / "flow.vts")
    x, y, z = volume.points[volume["wake deficit"].argmax()]
    assert 0 < x - EAST - 300 < 150
    assert (y, z) == pytest.approx((NORTH + 500, 1010), abs=30)


def test_a_plotter_has_the_chosen_layers_and_says_how_it_is_stretched(in_utm):
    need_opengl()
    scene = in_utm.scene(layers=["terrain", "mesh", "wakes"], exaggeration=3)
    plotter = scene.plotter(off_screen=True)
    assert set(plotter.actors) & set(LAYERS) == {"terrain", "mesh"}
    assert plotter.actors["terrain"].scale == (1, 1, 3)
    texts = [actor.input for actor in plotter.actors.values() if isinstance(actor, pv.Text)]
    assert any("exaggerated 3 times" in text for text in texts)
    plotter.close()


@pytest.mark.parametrize("model", ["particle", "particle-published", "jensen"])
def test_a_picture_shows_ground_and_wakes_and_clips_nothing(tmp_path, model):
    need_opengl()
    scene = Case(hill_case(tmp_path, wake={"model": model})).scene(BEFORE_THE_HILL)
    image = imread(scene.save(tmp_path / "scene.png", (800, 500)))[..., :3]
    red, green, blue = np.moveaxis(image, -1, 0)
    assert np.mean(green > red + 0.1) > 0.05
    assert np.mean((red > green + 0.03) & (red > blue + 0.1)) > 0.001
    assert min(edge.min() for edge in (image[0], image[-1], image[:, 0], image[:, -1])) > 0.95


def test_every_quantity_is_drawn_on_flat_ground_where_most_are_even(case_folder, tmp_path):
    need_opengl()
    case = Case(case_folder())
    pictures = {
        case.scene(quantity=name, layers=LAYERS).save(tmp_path / "a.png", (320, 320)).read_bytes()
        for name in QUANTITY_NAMES
    }
    assert len(pictures) == len(QUANTITY_NAMES)


def test_in_an_animation_particles_drift_downwind(case_folder, tmp_path):
    need_opengl()
    scene = Case(case_folder()).scene(layers=["terrain"])
    with Image.open(scene.save(tmp_path / "drift.gif", (512, 320))) as gif:
        frames = [np.array(each.convert("L"), float) for each in ImageSequence.Iterator(gif)]
    assert len(frames) > 30
    first, second = (np.median(frames, axis=0) - frames[number] for number in (10, 12))
    overlap = {shift: (np.roll(first, shift, axis=1) * second).sum() for shift in range(-8, 9)}
    # The camera stands so that the wind blows to the right.
    assert max(overlap, key=overlap.get) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--quantity", "pressure"], "Use any of speed, speed-up"),
        (["--layers", "terrain,clouds"], "no layer 'clouds'"),
        (["--height", "-5"], "height -5.0 is not a number from 2 to 500"),
        (["--direction", "nan"], "direction nan"),
        (["--out", "scene.pdf"], "must end in .png"),
    ],
)
def test_view_refuses_bad_choices_before_solving(command, tmp_path, monkeypatch, options, message):
    monkeypatch.setattr(graphics, "_render_window", lambda: "vtkXOpenGLRenderWindow")
    status, _, err = command("view", hill_case(tmp_path), *options)
    assert status == 2
    assert message in err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("window", "cure"), [("", "apt install libegl1"), ("vtkEGLRenderWindow", "--out scene.png")]
)
def test_view_without_opengl_or_a_screen_names_the_cure(
    command, case_folder, monkeypatch, window, cure
):
    monkeypatch.setattr(graphics, "_render_window", lambda: window)
    status, _, err = command("view", case_folder())
    assert status == 1
    assert cure in err


def test_a_picture_does_not_overwrite_an_input(tmp_path):
    hill_case(tmp_path)
    (tmp_path / "dem.tif").rename(tmp_path / "dem.png")
    with pytest.raises(InputError, match="is an input of the case"):
        Case(tmp_path, {"terrain.file": "dem.png"}).scene().save(tmp_path / "dem.png")
