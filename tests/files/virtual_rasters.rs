//! VRTs as GDAL's tools write them, and those that point past the local disk.

use super::scene::*;
use ndarray::s;
use ringfuse::read;

#[test]
fn stacks_mosaics_warps_and_vrts_of_vrts_give_the_scene() {
    let folder = Folder::new();
    folder.put_envi(
        "c.img",
        &format!("wavelength = {NM:?}\nmap info = {{UTM, 1, 1, 500000, 5800000, 30, 30, 33, North, WGS-84}}"),
    );
    (1..=6).for_each(|band| drop(folder.gdal("gdal_translate", &format!("-b {band} c.img {band}.tif"))));
    folder.gdal("gdal_translate", "-srcwin 0 0 3 5 c.img left.tif");
    folder.gdal("gdal_translate", "-srcwin 3 0 4 5 c.img right.tif");
    folder.gdal("gdal_translate", "-of netCDF 1.tif 1.nc");
    for (tool, line, name) in [
        ("gdalbuildvrt", "-separate stack.vrt 1.tif 2.tif 3.tif 4.tif 5.tif 6.tif", "stack.vrt"),
        ("gdalbuildvrt", "mosaic.vrt left.tif right.tif", "mosaic.vrt"),
        ("gdalbuildvrt", "nested.vrt mosaic.vrt", "nested.vrt"),
        ("gdalbuildvrt", "envi.vrt c.img", "envi.vrt"),
        ("gdalwarp", "-of VRT -te 500000 5799850 500210 5800000 -ts 7 5 c.img warped.vrt", "warped.vrt"),
    ] {
        folder.gdal(tool, line);
        let cube = read(folder.path(name)).unwrap();
        assert_eq!((cube.values(), cube.georef().unwrap().map_from_pixel), (values().view(), GRID), "{name}");
    }
    assert_eq!(wavelengths(&read(folder.path("envi.vrt")).unwrap()), NM);
    folder.gdal("gdal_translate", "-of VRT NETCDF:1.nc:Band1 array.vrt");
    assert_eq!(read(folder.path("array.vrt")).unwrap().values(), values().slice(s![..1, .., ..]));
    assert_refused(
        ringfuse::write(folder.path("left.tif"), &read(folder.path("nested.vrt")).unwrap(), true),
        "is an input",
    );

    folder.put("c.img", [0; 100]);
    assert_refused(read(folder.path("envi.vrt")), "truncated");
    std::fs::remove_file(folder.path("right.tif")).unwrap();
    assert_refused(read(folder.path("nested.vrt")), "right.tif is missing");
}

#[test]
fn nothing_is_fetched_or_run() {
    let (folder, server) = (Folder::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    server.set_nonblocking(true).unwrap();
    let url = format!("http://{}/c.tif", server.local_addr().unwrap());
    let vrt = |class: &str, inside: &str| {
        format!(
            r#"<VRTDataset rasterXSize="7" rasterYSize="5"><VRTRasterBand dataType="Byte" band="1" {class}>{inside}</VRTRasterBand></VRTDataset>"#
        )
    };
    let source = |name: &str| {
        format!(r#"<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename></SimpleSource>"#)
    };
    folder.put("inner.vrt", vrt("", &source(&url)));
    folder.put("disguised.tif", vrt("", &source(&url)));
    folder.tiff("masked.tif", &values(), &[]);
    folder.put("masked.tif.ovr", vrt("", &source(&url)));
    for (text, cause) in [
        (vrt("", &source(&url)), "nothing is fetched"),
        (vrt("", &source(&format!("/vsicurl/{url}"))), "nothing is fetched"),
        (vrt("", &source(&format!("WMS:{url}"))), "nothing is fetched"),
        (vrt("", &source(&format!("NETCDF:\"{url}\":x"))), "nothing is fetched"),
        (vrt("", &source("inner.vrt")), "nothing is fetched"),
        (vrt("", &source("disguised.tif")), "no format that can be read"),
        (vrt("", &source("masked.tif")), "masked.tif.ovr: is not a TIFF"),
        (vrt("", &source("c.vrt")), "names itself"),
        (vrt("", r#"<SimpleSource SOURCEFILENAME="disguised.tif"/>"#), "is not read"),
        (vrt(r#"subClass="VRTDerivedRasterBand""#, &source("absent.tif")), "pixel function"),
        (vrt("", "<pixelfunctiontype>f</pixelfunctiontype>"), "pixel function"),
    ] {
        assert_refused(read(folder.put("c.vrt", text)), cause);
    }
    assert!(server.accept().is_err(), "something was fetched");
}
