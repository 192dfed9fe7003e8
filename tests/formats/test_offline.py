"""Nothing that a case names may reach for the network, whatever the environment allows."""

import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from terrainwind import Case, InputError
from tests.helpers import write_case, write_raster


@pytest.fixture
def server():
    """Its address, and the list of what it is asked for."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET  # noqa: N815

    with HTTPServer(("127.0.0.1", 0), Handler) as own:
        threading.Thread(target=own.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{own.server_port}", requests
        own.shutdown()


def test_proj_fetches_no_grid_for_points_or_for_rasters(tmp_path, server):
    """The best way between the British grid and degrees is by a grid file."""
    address, requests = server
    write_raster(
        tmp_path / "dem.tif", lambda x, y: 0 * x + 100, 330e3, 850e3, 100, (100, 100), "EPSG:27700"
    )
    write_raster(
        tmp_path / "z0.tif", lambda x, y: 0 * x + 0.1, -3.5, 57.8, 0.01, (100, 60), "EPSG:4326"
    )
    (tmp_path / "layout.csv").write_text("longitude,latitude\n-3.086,57.49\n")
    terrain = {"file": "dem.tif", "roughness": "z0.tif"}
    write_case(tmp_path, terrain=terrain, site={"bounds": [333e3, 843e3, 337e3, 847e3]})
    code = (
        "import terrainwind, rasterio.warp as warp;"
        "warp.transform('EPSG:4326', 'EPSG:32630', [-3], [57]);"
        "terrainwind.Case('.').export('kml', 'out.kml', 'layout.csv')"
    )
    allowed = os.environ | {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=allowed, check=True)
    assert "-3.0860" in (tmp_path / "out.kml").read_text().replace("-3.08599", "-3.0860")
    assert requests == []


@pytest.mark.parametrize("member", ["crs", "CRS", "Crs", "\\u0063rs"])
@pytest.mark.parametrize("kind", ["link", "LINK", "url"])
def test_a_geojsons_linked_crs_is_not_fetched(case_folder, server, member, kind):
    address, requests = server
    folder = case_folder(site={"bounds": None, "boundary": "site.geojson"})
    link = json.dumps({"type": kind, "properties": {"href": address, "url": address}})
    shape = '"type": "Polygon", "coordinates": [[[0, 0], [900, 0], [900, 900], [0, 0]]]'
    (folder / "site.geojson").write_text(f'{{"{member}": {link}, {shape}}}')
    with pytest.raises(InputError, match=r"site\.geojson"):
        Case(folder).check()
    assert requests == []
