//! `ringfuse classes` with points and polygons, held against GDAL's own rasteriser.

use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType};
use gdal::{Dataset, DriverManager};
use ringfuse::ndarray::s;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

const SIDE: usize = 48;
const GRID: [f64; 6] = [500_000.0, 10.0, 0.0, 5_000_480.0, 0.0, -10.0];
/// No edge passes through the centre of a pixel, where rounding would decide.
const OUTLINE: &str = "500031 5000451,500262 5000423,500203 5000172,500052 5000231,500031 5000451";
const HOLE: &str = "500101 5000381,500183 5000372,500143 5000281,500101 5000381";
/// It reaches out of the scene.
const WEDGE: &str = "500301 5000103,500702 5000154,500413 4999901,500301 5000103";
const POINT: &str = "500404 5000406";

fn crs(code: u32) -> SpatialRef {
    let mut crs = SpatialRef::from_epsg(code).unwrap();
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    crs
}

/// Each with its class and its number.
fn shapes() -> [(Geometry, &'static str, i32); 3] {
    [
        (format!("POLYGON (({OUTLINE}),({HOLE}))"), "forêt", 1),
        (format!("MULTIPOLYGON ((({WEDGE})))"), "lake", 2),
        (format!("POINT ({POINT})"), "mast", 3),
    ]
    .map(|(wkt, name, number)| (Geometry::from_wkt(&wkt).unwrap(), name, number))
}

fn scene() -> TempDir {
    let (folder, sample) = (tempfile::tempdir().unwrap(), ringfuse::sample().unwrap());
    let georef = ringfuse::Georef::new(GRID, crs(32632).to_wkt().ok());
    let cube = ringfuse::Cube::new(sample.values().slice(s![..;8, ..SIDE, ..SIDE]).to_owned()).with_georef(georef);
    let (hsi, msi) = ringfuse::simulate(&cube, &ringfuse::Degradation::default()).unwrap();
    for (name, cube) in [("truth.tif", cube), ("hsi.tif", hsi), ("msi.tif", msi)] {
        ringfuse::write(folder.path().join(name), &cube, false).unwrap();
    }
    folder
}

fn write_vector(path: &Path, driver: &str, code: u32, count: usize) {
    let mut file = DriverManager::get_driver_by_name(driver).unwrap().create_vector_only(path).unwrap();
    let layer = file.create_layer(LayerOptions { name: "plots", srs: Some(&crs(code)), ..Default::default() }).unwrap();
    layer.create_defn_fields(&[("number", OGRFieldType::OFTInteger), ("cover", OGRFieldType::OFTString)]).unwrap();
    for (mut geometry, name, number) in shapes().into_iter().take(count) {
        geometry.set_spatial_ref(crs(32632));
        let mut feature = Feature::new(layer.defn()).unwrap();
        feature.set_geometry(geometry.transform_to(&crs(code)).unwrap()).unwrap();
        feature.set_field_integer(0, number).unwrap();
        feature.set_field_string(1, name).unwrap();
        feature.create(&layer).unwrap();
    }
}

/// Whether it worked, and all that it printed.
fn classes(folder: &TempDir, flags: &str) -> (bool, String) {
    let line = format!(
        "classes --hsi hsi.tif --msi msi.tif --reference truth.tif --fused truth.tif --overwrite --labels {flags}"
    );
    let output =
        Command::new(env!("CARGO_BIN_EXE_ringfuse")).args(line.split(' ')).current_dir(folder).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn pixels(file: &Dataset) -> Vec<u8> {
    file.rasterband(1).unwrap().read_band_as().unwrap().data().to_vec()
}

#[test]
fn every_format_and_crs_labels_the_pixels_that_gdal_burns() {
    let folder = scene();
    let formats =
        [("a.gpkg", "GPKG", 32633, 3), ("a.geojson", "GeoJSON", 4326, 3), ("a.shp", "ESRI Shapefile", 3857, 2)];
    formats
        .iter()
        .for_each(|&(name, driver, code, count)| write_vector(&folder.path().join(name), driver, code, count));
    let ring = |side: &str, corners: &str| {
        format!("<{side}><LinearRing><Coordinates>{}</Coordinates></LinearRing></{side}>", corners.replace(',', " "))
    };
    let region = |name: &str, shape: String| {
        let wkt = crs(32632).to_wkt().unwrap();
        format!(
            r#"<Region name="{name}" color="1,2,3"><GeometryDef><CoordSysStr>{wkt}</CoordSysStr>{shape}</GeometryDef></Region>"#
        )
    };
    let regions = [
        region("forêt", format!("<Polygon>{}{}</Polygon>", ring("Exterior", OUTLINE), ring("Interior", HOLE))),
        region("lake", format!("<Polygon>{}</Polygon>", ring("Exterior", WEDGE))),
        region("mast", format!("<Point><Coordinates>{POINT}</Coordinates></Point>")),
    ];
    std::fs::write(folder.path().join("a.xml"), format!("<RegionsOfInterest>{}</RegionsOfInterest>", regions.concat()))
        .unwrap();

    for (name, count) in formats.map(|(name, _, _, count)| (name, count)).into_iter().chain([("a.xml", 3)]) {
        let (worked, said) = classes(&folder, &format!("{name} --class-map map.tif"));
        assert!(worked && said.contains("forêt") && said.contains("lake"), "{name}: {said}");
        let mut burnt = DriverManager::get_driver_by_name("MEM").unwrap().create("", SIDE, SIDE, 1).unwrap();
        burnt.set_geo_transform(&GRID).unwrap();
        gdal::raster::rasterize(
            &mut burnt,
            &[1],
            &shapes().map(|shape| shape.0)[..count],
            &[1.0, 2.0, 3.0][..count],
            None,
        )
        .unwrap();
        let written = Dataset::open(folder.path().join("map.tif")).unwrap();
        assert_eq!((pixels(&written), written.geo_transform().unwrap()), (pixels(&burnt), GRID), "{name}");
    }
    let back = ringfuse::read_labels(&ringfuse::Input::new(folder.path().join("map.tif"))).unwrap();
    assert_eq!((&*back.classes[0].name, back.classes[0].colour), ("forêt", [1, 2, 3]));
    let (worked, said) = classes(&folder, "a.gpkg --labels-attribute number");
    assert!(worked && !said.contains("lake"), "{said}");
}

#[test]
fn what_cannot_be_used_is_refused_or_named() {
    let folder = scene();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let collection = |crs: &str, geometries: &[&str]| {
        let feature = |(index, geometry)| {
            format!(r#"{{"type": "Feature", "properties": {{"name": "n{index}"}}, "geometry": {geometry}}}"#)
        };
        format!(
            r#"{{"type": "FeatureCollection", {crs} "features": [{}]}}"#,
            geometries.iter().enumerate().map(feature).collect::<Vec<_>>().join(",")
        )
    };
    let [inside, outside] =
        ["9.001, 45.155", "9.5, 45"].map(|at| format!(r#"{{"type": "Point", "coordinates": [{at}]}}"#));
    write("far.geojson", &collection("", &[&outside]));
    write(
        "mixed.geojson",
        &collection("", &[&inside, &outside, r#"{"type": "LineString", "coordinates": [[9, 45], [9, 46]]}"#]),
    );
    write("cut.geojson", &collection("", &[&inside])[..90]);
    write(
        "virtual.json",
        "<OGRVRTDataSource><OGRVRTLayer name=\"mixed\"><SrcDataSource>mixed.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>",
    );
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let link = format!(
        r#""crs": {{"type": "link", "properties": {{"href": "http://{}/crs"}}}},"#,
        listener.local_addr().unwrap()
    );
    write("linked.geojson", &collection(&link, &[&inside]));
    write_vector(&folder.path().join("cut.shp"), "ESRI Shapefile", 32632, 2);
    let whole = std::fs::read(folder.path().join("cut.shp")).unwrap();
    std::fs::write(folder.path().join("cut.shp"), &whole[..whole.len() - 30]).unwrap();
    for (flags, works, message) in [
        ("mixed.geojson", true, "1 of its 3 features are neither points nor polygons"),
        ("mixed.geojson", true, "no pixel of the scene lies in n1"),
        ("mixed.geojson --labels-attribute kind", false, "has no attribute 'kind'; it has name"),
        ("far.geojson", false, "far.geojson: none of its shapes holds a pixel"),
        ("cut.geojson", false, "cut.geojson: cannot be read"),
        ("cut.shp", false, "cut.shp: cannot be read"),
        ("virtual.json", false, "virtual.json: cannot be read"),
        ("linked.geojson", false, "links to the network"),
        ("mixed.geojson --class-map truth.tif", false, "is an input"),
    ] {
        let (worked, said) = classes(&folder, flags);
        assert!(worked == works && said.contains(message), "{flags}: {said}");
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn a_class_is_matched_with_the_library_spectrum_of_its_own_shape() {
    let folder = scene();
    write_vector(&folder.path().join("a.gpkg"), "GPKG", 32632, 3);
    let truth = ringfuse::read(folder.path().join("truth.tif")).unwrap();
    let line = |(band, value): (usize, &f32)| format!("{},100,{}\n", band + 1, 3.0 * value);
    let lines: String = truth.values().slice(s![.., 7, 40]).iter().enumerate().map(line).collect();
    std::fs::write(folder.path().join("field.csv"), format!("band,flat,steel\n{lines}")).unwrap();
    let (worked, said) = classes(&folder, "a.gpkg --match field.csv -o table.csv");
    assert!(worked, "{said}");
    let table = std::fs::read_to_string(folder.path().join("table.csv")).unwrap();
    let mast: Vec<&str> = table.lines().find(|line| line.starts_with("mast,1,")).unwrap().split(',').collect();
    assert!(mast[5] == "steel" && mast[6].parse::<f64>().unwrap() < 1e-3, "{table}");
}
