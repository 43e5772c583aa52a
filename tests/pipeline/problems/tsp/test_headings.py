import math

import pytest

from pipeline.problems import load_tsp
from pipeline.problems._tsp.files import read_instance


@pytest.fixture
def first_place(save):
    def first_place(content, **headings):
        columns = read_instance(save(content), **headings).columns
        return {axis: column[0] for axis, column in columns.items()}

    return first_place


@pytest.mark.parametrize(
    "header",
    [
        "stop_lat,stop_lon,long_name",
        "latitude_deg,longitude_deg,elevation_ft",
        "decimalLatitude,decimalLongitude,n",
        "WGS84_LAT,WGS84_LON,n",
        "GPSLatitude,GPSLongitude,n",
        "INTPTLAT,INTPTLONG,n",
        "ylat,xlong,n",
        "Lat_Y,Lon_X,n",
        "Y (latitude),X (longitude),n",
        "location.lat,location.lng,n",
        "Position [lat],Position [lon],n",
        "Latitude N,Longitude E,n",
        "Store's latitude,Store's longitude,n",
        "Latitude (south is negative),Longitude (-W),n",
        "Geogr. Breite,Geogr. Länge,n",
        "Szerokość geograficzna,Długość geograficzna,n",
        "Широта,Долгота,n",
        "緯度,経度,n",
        "위도,경도,n",
        '"Latitude\n(decimal degrees)","Longitude\n(decimal degrees)",n',
        "lat,lon,n,depot_lat,depot_lon",
        "Stops by x and y\nstop_lat,stop_lon,n",
    ],
)
def test_one_pair_of_angles_is_found_however_it_is_spelled(first_place, header):
    assert first_place(header + "\n40.5,-3.25,7") == {"latitude": 40.5, "longitude": -3.25}


@pytest.mark.parametrize(
    "header",
    [
        "POINT_X,POINT_Y",
        "XCOORD.,YCOORD.",
        "CoordX,CoordY",
        "centroid_x,centroid_y",
        "UTM East (m),UTM North (m)",
        "Rechtswert,Hochwert",
        "X (WGS84),Y (WGS84)",
        "x,y,Länge,Breite",
        "x (long side),y (short side)",
    ],
)
def test_one_pair_on_a_plane_is_found_however_it_is_spelled(first_place, header):
    assert first_place(header + "\n4000,3000") == {"x": 4000, "y": 3000}


def test_a_gtfs_file_gives_the_names_of_its_stops(save):
    content = "stop_id,stop_code,stop_name,stop_desc,stop_lat,stop_lon,zone_id\n1,a,Quay,,1,2,"
    assert read_instance(save(content)).names == ["Quay"]


@pytest.mark.parametrize(
    "content",
    [
        f"lat (rad),lon (rad)\n{-math.pi / 4},{-math.pi / 2}",
        f"latRadians,lon\n{-math.pi / 4},-90",
        "Latitude [gon],Longitude [gon]\n-50,-100",
        "Breite (Grad),Länge (Grad)\n-45,-90",
        "latitudeE7,longitudeE7\n-450000000,-900000000",
        "Latitude (°S),Longitude (°W)\n45,90",
        "Latitude (S),Longitude (W)\n-45,90 W",
        "lat,NS,lon,EW\n45,S,-90,W",
        "lat,lon,lat_min,lat_max\n-45,-90,0,0",
    ],
)
def test_the_unit_and_the_direction_of_an_angle_are_honoured(first_place, content):
    assert first_place(content) == pytest.approx({"latitude": -45, "longitude": -90})


def test_lengths_are_brought_to_the_unit_of_x(first_place):
    place = first_place("x (km),y (mi),z_m\n2,1,500")
    assert place == pytest.approx({"x": 2, "y": 1.609344, "z": 0.5})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat (DD.MM),lon (DDD.MM)\n40.25,3.42", "decimal degrees"),
        ("lat (ddmm),lon (ddmm)\n0.25,3.42", "'lat .ddmm.' does not seem to hold decimal degrees"),
        ("lat (km),lon (km)\n4,3", "'lat .km.' seems to hold lengths"),
        ("lat_deg,lat_min,lon_deg,lon_min\n40,25,3,42", "'lat_min' seems to hold their minutes"),
        ("X_WGS84,Y_WGS84\n4,3", "seem to be angles.* --latitude"),
        ("x (°),y (°)\n4,3", "seem to be angles"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4", "'from_lon'. or .'to_lat'.* ambiguous"),
        ("lat,long_term\n1,2", "no header"),
        ("name,max,may,flat,plan\nA,1,2,3,4", "are 'name', 'max', 'may', 'flat', 'plan'. .* --x"),
    ],
)
def test_a_heading_that_leaves_doubt_is_refused(first_place, content, message):
    with pytest.raises(ValueError, match=f"places.csv: line 1: .*{message}"):
        first_place(content)


def test_columns_can_be_named(save, first_place):
    content = "Trips\nwho;kind;x;y;Up (rad);Along;high\nAnn;van;1;2;0;3,5;9"
    assert first_place(content, latitude="up (rad)", longitude="Along") == {
        "latitude": 0,
        "longitude": 3.5,
    }
    assert first_place(content, x="y", y="Along", z="high") == {"x": 2, "y": 3.5, "z": 9}
    assert read_instance(save(content), name="kind").names == ["van"]
    assert load_tsp(save("x (°),y (°)\n0,0\n3,4"), x="x (°)", y="y (°)").fitness([0, 1]) == 10


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ({"x": "a"}, "x, y and perhaps z; got x"),
        ({"x": "a", "longitude": "b"}, "got x, longitude"),
        ({"x": "a", "y": "a"}, "a column of its own"),
        ({"x": "a", "y": "A"}, "a column of its own"),
        (
            {"x": "a", "y": "d"},
            "names the columns 'a' and 'd'; the headings here are 'a', 'b', 'c'",
        ),
        ({"x": "a", "y": "b", "name": "d"}, "headed 'd'; the headings are 'a', 'b', 'c'"),
    ],
)
def test_columns_named_wrongly_are_refused(save, headings, message):
    with pytest.raises(ValueError, match=message):
        load_tsp(save("a,b,c\n1,2,3"), **headings)
