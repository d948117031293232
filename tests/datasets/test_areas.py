"""Areas, neighbours and polygons: Japan's prefectures, and a user's files."""

import json
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.datasets import areas, prefectures
from cohortlab.datasets.official import official
from cohortlab.datasets.standins.prefectures import planted_orders, simulated_orders
from cohortlab.errors import InputWarning
from cohortlab.methods.spatial.area_change import distortion_index
from cohortlab.methods.spatial.contiguity import queen_pairs
from cohortlab.methods.spatial.neighbours import choose_neighbours
from cohortlab.methods.spatial.spatial_error import fit_spatial_error
from cohortlab.readers.boundaries import read_boundaries
from cohortlab.readers.neighbours import read_pairs

FORMULA = "tfr_change ~ " + " + ".join(prefectures.PROXIES)
LABELS = pd.DataFrame({"id": ["01", "02", "03", "04"], "name": ["A", "B", "C", "D"]})


def pair_set(pairs):
    return {frozenset(pair) for pair in pairs[["id", "neighbour"]].dropna().to_numpy()}


def land():
    return pair_set(prefectures.pairs().table.query("kind == 'land'"))


def write(tmp_path, content, name="file.csv", encoding="utf-8"):
    text = content if isinstance(content, str) else json.dumps(content)
    (tmp_path / name).write_text(text, encoding)
    return tmp_path / name


def square(x, y, size=1):
    return [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]


def collection(*features):
    return {
        "type": "FeatureCollection",
        "features": [
            {"properties": found, "geometry": {"type": "Polygon", "coordinates": rings}}
            for found, rings in features
        ],
    }


def four_squares():
    """1 and 2 meet at a corner, 3 is an enclave in 1, and 4 is an island."""
    rings = [[square(0, 0, 3), square(1, 1)], [square(3, 3)], [square(1, 1)], [square(9, 9)]]
    return collection(*[({"code": i, "size": 5}, r) for i, r in enumerate(rings, start=1)])


def test_the_polygons_give_the_87_known_pairs(public):
    pairs = queen_pairs(prefectures.boundaries().table)
    assert len(land()) == 87
    assert pair_set(pairs) == land()
    assert pairs.loc[pairs["neighbour"].isna(), "id"].tolist() == ["01", "47"]


def test_a_coarse_geojson_with_overlaps_loses_only_two_short_borders(real_data):
    path = real_data / "prefectures" / "boundaries" / "natural_earth_japan.geojson"
    labels = pd.DataFrame({"id": [f"{i:02}" for i in range(1, 48)]})
    pairs = pair_set(queen_pairs(read_boundaries(path, labels.assign(iso="JP-" + labels["id"]))))
    assert pairs == land() - {frozenset(["09", "11"]), frozenset(["33", "37"])}


def test_the_official_figures_equal_the_publishers_files(real_data):
    table = prefectures.covariates().table.set_index("id")

    def item(code, year):
        file = json.loads((real_data / "prefectures" / "ssds" / f"{code}.json").read_bytes())
        return pd.Series(file["values"][str(year)]).astype(float)[table.index]

    def change(part, whole, start, end):
        return 100 * (item(part, end) / item(whole, end) - item(part, start) / item(whole, start))

    m = {year: item("A9112", year) for year in (2003, 2005, 2006, 2008)}
    expected = {f"tfr_{year}": item("A4103", year) for year in range(2003, 2011)} | {
        "women": sum(item(f"A12{group:02}02", 2005) for group in range(4, 11)),
        "tempo": (m[2005] - m[2003]) / 2 - (m[2008] - m[2006]) / 2,
        "foreign": change("A3100", "A1101", 2005, 2008),
        "employment": change("F1202", "F1201", 2002, 2007),
        "women_employment": change("F120202", "F120102", 2002, 2007),
        "childcare": change("J2506", "A1201", 2002, 2007),
        "extended": 100 * item("A810103", 2005) / item("A810101", 2005),
    }
    np.testing.assert_allclose(table[list(expected)], pd.DataFrame(expected), atol=1e-9)


def test_the_published_2005_tfr_exceeds_the_one_over_all_women(public):
    table = prefectures.covariates().table.set_index("id")
    gap = table["tfr_2005"] - prefectures.rebuilt_tfr_2005("public").table["tfr"]
    assert (gap.mean(), gap.max()) == pytest.approx((0.030, 0.067), abs=5e-4)
    assert table.loc[gap.idxmax(), "name"] == "Gifu"


def test_the_trough_is_in_2005_only_once_its_denominator_is_mended(public):
    table = prefectures.covariates().table.set_index("id")
    mended = table.assign(tfr_2005=prefectures.rebuilt_tfr_2005("public").table["tfr"])
    lowest = [(table["women"] @ t.filter(regex="^tfr_")).idxmin() for t in (table, mended)]
    assert lowest == ["tfr_2004", "tfr_2005"]


def test_the_bundled_edition_needs_no_download():
    japan = areas.area_table(2005, 2008, used=FORMULA)
    assert areas.outlines("bundled", japan) is prefectures.rebuilt_tfr_2005("bundled") is None
    assert sorted(set(prefectures.tiles()["id"])) == japan.table["id"].tolist()
    borders = areas.area_pairs(japan, None).table
    for links, islands in [([], ["01", "47"]), (["fixed_link"], ["47"]), (["sea"], ["01"])]:
        chosen = choose_neighbours(japan.table, borders, links=links)
        assert fit_spatial_error(FORMULA, *chosen, weights="women").islands == islands
    with pytest.raises(InputError, match="No pair is of kind ferry"):
        choose_neighbours(japan.table, borders, links=["ferry"])


@pytest.mark.parametrize("by_age", [False, True])
def test_the_orders_add_up_to_each_tfr_and_match_japans_shares(by_age):
    split, table = prefectures.tfr_by_order(by_age=by_age), prefectures.covariates().table
    assert split.status == "derived"
    for year, published in {2005: [0.62, 0.46, 0.17], 2008: [0.67, 0.49, 0.20]}.items():
        tfr = split.table["tfr"].xs(year, level="year").unstack("order")
        np.testing.assert_allclose(tfr.sum(axis=1), table[f"tfr_{year}"])
        mean = table["women"].to_numpy() @ tfr
        np.testing.assert_allclose(mean / mean.sum(), published / np.sum(published), atol=0.006)


def test_the_births_by_order_add_up_to_the_publishers_totals(real_data):
    table = official("prefectures/births_by_order_2003_2010").query("code > 0")
    totals = json.loads((real_data / "prefectures" / "ssds" / "A4101.json").read_bytes())["values"]
    expected = [int(totals[str(y)][f"{code:02}"]) for y, code in table[["year", "code"]].to_numpy()]
    assert table.filter(like="order").sum(axis=1).tolist() == expected and len(table) == 8 * 47


def test_the_stand_in_is_marked_and_has_the_planted_slowing():
    orders = simulated_orders(2005, 2008)
    assert orders.status == "simulated"
    for order, planted in planted_orders().iterrows():
        index = distortion_index(orders.table.loc[order, "mean_age"].unstack())
        np.testing.assert_allclose(index.loc[2004], 1 - planted["pace"])
        error = planted["slowing_sd"] / np.sqrt(47)
        assert abs((index.loc[2007] - index.loc[2004]).mean() - planted["slowing"]) < 3 * error


def test_corners_and_enclaves_are_queen_neighbours(tmp_path):
    pairs = queen_pairs(read_boundaries(write(tmp_path, four_squares()), LABELS))
    assert pairs.fillna("").to_numpy().tolist() == [["01", "02"], ["01", "03"], ["04", ""]]


@given(st.lists(st.tuples(*[st.integers(0, 9)] * 2, st.integers(1, 5)), min_size=2, max_size=8))
def test_squares_are_neighbours_when_they_meet_with_or_without_a_common_vertex(boxes):
    rows = [(i, i, x, y) for i, box in enumerate(boxes) for x, y in square(*box)]
    vertices = pd.DataFrame(rows, columns=["id", "ring", "x", "y"])
    vertices[["x", "y"]] = vertices[["x", "y"]].to_numpy() @ [[0.6, 0.8], [-0.8, 0.6]] + 135

    def inside(a, b):
        return all(b[k] < a[k] and a[k] + a[2] < b[k] + b[2] for k in (0, 1))

    expected = {
        frozenset([i, j])
        for (i, a), (j, b) in combinations(enumerate(boxes), 2)
        if all(a[k] <= b[k] + b[2] and b[k] <= a[k] + a[2] for k in (0, 1))
        and not (inside(a, b) or inside(b, a))
    }
    assert pair_set(queen_pairs(vertices)) == expected


def test_topojson_arcs_are_summed_scaled_and_reversed(tmp_path):
    shapes = [("A", [[0, 1]]), ("B", [[2, -1]])]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 2], "translate": [10, 20]},
        "arcs": [
            [[1, 0], [0, 1]],
            [[1, 1], [-1, 0], [0, -1], [1, 0]],
            [[1, 0], [1, 0], [0, 1], [-1, 0]],
        ],
        "objects": {
            "nation": {"type": "Polygon", "arcs": [[1, 2]]},
            "areas": {"geometries": [{"type": "Polygon", "id": n, "arcs": a} for n, a in shapes]},
        },
    }
    vertices = read_boundaries(write(tmp_path, topology), LABELS[:2])
    second = vertices.loc[vertices["id"] == "02", ["x", "y"]].drop_duplicates()
    assert second.to_numpy().tolist() == [[10.5, 20], [11, 20], [11, 22], [10.5, 22]]
    assert pair_set(queen_pairs(vertices)) == {frozenset(["01", "02"])}


@pytest.mark.parametrize(
    ("content", "labels", "message"),
    [
        (four_squares(), pd.DataFrame({"id": [*"12349"]}), "no polygon whose code matches area 9"),
        (four_squares(), pd.DataFrame({"id": ["x", "y"]}), "No property .* has code, size"),
        (json.dumps(four_squares())[:-9], LABELS, "cut short"),
        ({"type": "Point"}, LABELS, "not a GeoJSON"),
        ([1, 2], LABELS, "not a GeoJSON"),
        (collection(({"code": 1}, [[[0, 0], [1, None]]])), LABELS, "damaged"),
        (collection(), LABELS, "no polygons"),
    ],
)
def test_bad_polygons_are_refused(tmp_path, content, labels, message):
    with pytest.raises(InputError, match=message):
        read_boundaries(write(tmp_path, content), labels)


def test_a_row_number_is_not_silently_taken_for_the_id(tmp_path):
    features = [({"row": i, "code": 3 - i}, [square(i, 0)]) for i in (1, 2)]
    path = write(tmp_path, collection(*features))
    with pytest.raises(InputError, match="both row and code"):
        read_boundaries(path, LABELS[:2])
    assert read_boundaries(path, LABELS[:2], key="code")["id"].iloc[0] == "02"


def test_polygons_of_no_area_are_named_and_left_out(tmp_path):
    document = four_squares()
    document["features"] += [{"geometry": {"type": "Point", "coordinates": [0, 0]}}]
    with pytest.warns(InputWarning, match="whose code is 2, 4: the table has no such"):
        vertices = read_boundaries(write(tmp_path, document), LABELS[::2])
    assert pair_set(queen_pairs(vertices)) == {frozenset(["01", "03"])}
    assert set(vertices["id"]) == {"01", "03"}
    assert "1 feature with no polygon" in vertices.attrs["account"]


def test_the_layer_is_the_one_that_fits_the_areas_or_the_one_named(tmp_path):
    def layer(*arcs):
        shapes = [{"type": "Polygon", "id": i + 1, "arcs": [[a]]} for i, a in enumerate(arcs)]
        return {"type": "GeometryCollection", "geometries": shapes}

    objects = {"towns": layer(0, 1, 2), "regions": layer(3, 4)}
    arcs = [square(x, 0) for x in range(5)]
    path = write(tmp_path, {"type": "Topology", "arcs": arcs, "objects": objects}, "map.json")
    vertices = read_boundaries(path, LABELS[:2])
    assert vertices["x"].min() == 3 and "regions, and left out towns" in vertices.attrs["account"]
    with pytest.warns(InputWarning, match="is 3"):
        assert read_boundaries(f"{path}#towns", LABELS[:2])["x"].max() == 2
    for name, labels, message in [
        (path, LABELS[:1], "Several layers .* as in map.json#towns"),
        (path, LABELS, "matches area 04.* Name one of towns, regions"),
        (f"{path}#roads", LABELS, "no such layer. There are towns, regions"),
        (f"{write(tmp_path, four_squares())}#towns", LABELS, "GeoJSON file has none"),
    ]:
        with pytest.raises(InputError, match=message):
            read_boundaries(name, labels)


@pytest.mark.parametrize("escaped", [False, True])
@pytest.mark.parametrize("name", ["Trentino–Alto Adige", "Ｕｐｐｅｒ＂，＼east", "A〜B\u00a0C"])
def test_a_name_is_matched_however_it_is_spelled(tmp_path, name, escaped):
    document = collection(({"ｎａｍｅ": name}, [square(0, 0)]), ({"ｎａｍｅ": "B"}, [square(1, 0)]))
    path = write(tmp_path, json.dumps(document, ensure_ascii=escaped), "map.json")
    own = areas.area_table(2005, 2008, file=write(tmp_path, f"id,x\n{name},1\nB,2\n"))
    shapes = areas.outlines("bundled", own, file=path, key="ｎａｍｅ")
    assert pair_set(areas.area_pairs(own, shapes).table) == {frozenset(own.table["id"])}


@pytest.mark.parametrize("name", ["map.shp", "renamed.json", "map.dbf", "map.zip"])
def test_a_shapefile_is_refused_by_name_with_the_way_to_convert_it(tmp_path, name):
    path, header = tmp_path / name, (9994).to_bytes(4, "big") + bytes(96)
    path.write_bytes(b"\x03" if name == "map.dbf" else header)
    if name == "map.zip":
        with zipfile.ZipFile(path, "w") as archive:
            for part in ("a.shp", "a.dbf", "a.shx"):
                archive.writestr(part, header)
    for read in (lambda: read_boundaries(path, LABELS), lambda: read_pairs(path, LABELS["id"])):
        with pytest.raises(InputError, match=r"a shapefile.*ogr2ogr"):
            read()


def test_each_example_file_has_an_account_and_a_misnamed_age_draws_a_warning(root, tmp_path):
    folder = root / "examples"
    own = areas.area_table(2015, 2018, file=folder / "06_areas.csv", used="tfr_change rent women")
    assert "not in the model: employment, urban" in own.account
    shapes = areas.outlines("bundled", own, file=folder / "06_boundaries.geojson")
    assert "outlines of 25 areas" in areas.area_pairs(own, shapes).account
    assert (
        "id, neighbour, kind"
        in areas.area_pairs(own, None, file=folder / "06_neighbours.csv").account
    )
    text = (folder / "06_orders.csv").read_text().replace("mean_age", "age_of_mothers")
    with pytest.warns(InputWarning, match="age_of_mothers"):
        orders = areas.order_table(own, 2015, 2018, file=write(tmp_path, text))
    assert "years that the model does not use" in orders.account


def test_a_japanese_table_reads_like_a_plain_one(tmp_path):
    text = "出生率\n地域コード,地域,TFR_2005,TFR_2008,女性人口\n"
    text += '01,北海道,1.15,1.20,"1,224,802"\n02,青森県,1.29,1.30,"297,468"\n'
    path = write(tmp_path, text, encoding="cp932")
    table = areas.area_table(2005, 2008, file=path, used="tfr_change women").table
    assert table[["id", "name", "women"]].to_numpy().tolist() == [
        ["01", "北海道", 1224802],
        ["02", "青森県", 297468],
    ]
    np.testing.assert_allclose(table["tfr_change"], [0.05, 0.01])


def test_pairs_of_names_are_not_taken_for_notes(tmp_path):
    names = "id,x\nVictoria,1\nNew South Wales,2\nSouth Australia,3\nTasmania,4\n"
    states = areas.area_table(2005, 2008, file=write(tmp_path, names))
    text = "id,neighbour\nVictoria,New South Wales\nVictoria,South Australia\n"
    text += "South Australia,New South Wales\nTasmania\nSource: an atlas\n"
    pairs = areas.area_pairs(states, None, file=write(tmp_path, text)).table
    assert len(pair_set(pairs)) == 3
    assert pairs.loc[pairs["neighbour"].isna(), "id"].tolist() == ["Tasmania"]


def test_units_are_dropped_from_column_names_unless_they_tell_two_apart(tmp_path):
    text = "ID,TFR 2005 (children),TFR 2008,Rent (%),Jobs (men),Jobs (women),Day.care\n"
    text += "1,1.2,1.3,4%,5,6,7\n2,1.4,1.3,8%,9,10,11\n"
    table = areas.area_table(2005, 2008, file=write(tmp_path, text), used="tfr_change").table
    row = table.loc[0, ["tfr_change", "rent", "jobs_men", "jobs_women", "day_care"]]
    assert row.tolist() == pytest.approx([0.1, 4, 5, 6, 7])
    account = areas.area_table(2005, 2008, file=write(tmp_path, text), used="rent").account
    assert "Used as written, each in its own unit: Rent (%)." in account


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("areas", "\n02,", "\n1,", r"areas.csv: Area 01 is given twice, as '01' and '1'"),
        ("areas", "The Isle", "Total", "25 is a national total"),
        ("areas", "District B,", "District B,x", "line 4: women"),
        ("areas", "B,45600", "B,", "areas.csv, line 4: women is missing for area 02"),
        ("areas", ",1.824", ",", "line 4: tfr_2018 is missing for area 02"),
        ("areas", ",1.824", ",1824", "line 4: tfr_2018 '1824' is not from 0 to 10"),
        ("areas", "tfr_2018", "tfr_2019", "no column tfr_2018"),
        ("neighbours", "06,25,ferry\n", "", "neighbours.csv has no row for area 25"),
        ("neighbours", "06,25", "06,26", "neighbours.csv: The neighbours name 26"),
        ("neighbours", "land", "border", "no pair of kind land"),
        ("orders", "\n03,1,2013", "\n99,1,2013", "'99' is missing from the table of areas"),
        ("orders", "\n03,1,2013", "\n03,1,2015", "given twice"),
        ("orders", "\n03,1,2013", "\n03,1,2012", "no mean_age for area 03, order 1, in 2013"),
    ],
)
def test_a_fault_in_an_example_file_is_named(root, tmp_path, name, old, new, message):
    files = {key: root / "examples" / f"06_{key}.csv" for key in ("areas", "neighbours", "orders")}
    files[name] = write(tmp_path, files[name].read_text().replace(old, new), f"{name}.csv")
    with pytest.raises(InputError, match=message):
        own = areas.area_table(2015, 2018, file=files["areas"], used="tfr_change women")
        areas.area_pairs(own, None, file=files["neighbours"])
        areas.order_table(own, 2015, 2018, file=files["orders"])
