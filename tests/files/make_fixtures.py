"""Writes the fixtures beside it with the libraries that users save with. Needs NumPy, SciPy, h5py and netCDF4."""
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from scipy.io import savemat

HERE = Path(__file__).parent
ROW, COL, BAND = np.indices((5, 7, 6))
CUBE = 100.0 * BAND + 10 * ROW + COL + 1  # `value` in scene.rs
NM = np.array([450.5, 550.25, 650, 860.75, 1610, 2200.5])
CLASSES = (COL[..., 0] // 3 * 2).astype("u1")

savemat(HERE / "struct.mat", dict(data=dict(note="x", cube=CUBE.astype("i2"), wavelength=NM / 1000), gt=CLASSES), do_compression=True)
savemat(HERE / "two.mat", dict(hsi=CUBE.astype("f4"), msi=CUBE[..., :2], cell=np.array(["a", 1], object), z=CUBE[:2, :2] * 1j))
savemat(HERE / "folded.mat", dict(Y=CUBE.reshape(35, 6, order="F").T.astype("u2"), nRow=5, nCol=7, M=np.eye(6, 3)))
np.save(HERE / "fortran_half.npy", np.asfortranarray(CUBE.astype(">f2")))
np.save(HERE / "bands_first.npy", CUBE.transpose(2, 0, 1).astype("u2")[None])

with h5py.File(HERE / "v73.mat", "w", userblock_size=512) as file:
    file.create_dataset("cube", data=CUBE.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
with open(HERE / "v73.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

with h5py.File(HERE / "groups.h5", "w") as file:
    counts = (CUBE * 2 - 20).transpose(0, 2, 1).astype("i2")
    counts[1, 2, 4] = -1
    file.create_dataset("scene/radiance", data=counts).attrs.update(scale_factor=0.5, add_offset=10.0, _FillValue=np.int16(-1))
    file["bands/wavelengths"], file["bands/fwhm"], file["bands/good_wavelengths"] = NM, np.full(6, 9.0), [1, 1, 1, 1, 0, 1]

with h5py.File(HERE / "prisma.he5", "w") as file:
    counts = np.pad(CUBE * 2, ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1).astype("u2")
    counts[0, :, 0] = 0
    for name, bands in dict(Vnir=[4, 3, 2, 1, 0], Swir=[6, 5]).items():
        file[f"HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/{name.upper()}_Cube"] = counts[:, bands]
        file.attrs.update({f"List_Cw_{name}": np.r_[0, NM][bands], f"List_Fwhm_{name}": np.full(len(bands), 9.0),
                           f"L2Scale{name}Min": 0.0, f"L2Scale{name}Max": 65535 / 2})
    file.attrs.update(Epsg_Code=np.uint32(32633), Product_ULcorner_easting=500015.0, Product_ULcorner_northing=5799985.0)

# Swaths. The first pixel's position is not known.
LON, LAT = 13 + 0.001 * COL[..., 0] + 0.0001 * ROW[..., 0], 52 - 0.001 * ROW[..., 0]
LON[0, 0] = LAT[0, 0] = -9999


def netcdf(name, format="NETCDF3_CLASSIC", **lengths):
    file = netCDF4.Dataset(HERE / name, "w", format=format)
    for axis, length in (lengths or dict(y=5, x=7, band=6)).items():
        file.createDimension(axis, length)
    return file


def put(file, name, kind, axes, values, fill=None, **attributes):
    variable = file.createVariable(name, kind, axes.split(), fill_value=fill)
    if values is not None:
        variable[:] = values
    variable.setncatts(attributes)


with netcdf("emit.nc", "NETCDF4", downtrack=5, crosstrack=7, bands=6) as file:
    put(file, "reflectance", "f4", "downtrack crosstrack bands", CUBE, -9999, units="unitless")
    put(file, "/sensor_band_parameters/wavelengths", "f4", "bands", NM, units="nm")
    for name, values in dict(lon=LON, lat=LAT, elev=LAT).items():
        put(file, f"/location/{name}", "f8", "downtrack crosstrack", values, -9999)
    file.time_coverage_start = "2023-06-01T10:00:00+0000"

with netcdf("cf_swath.nc") as file:
    put(file, "radiance", "i2", "band y x", CUBE.transpose(2, 0, 1), coordinates="across along")
    put(file, "across", "i4", "x y", np.where(LON < 0, -1, np.round(LON * 1e6)).T, -1, units="degrees_east", scale_factor=1e-6)
    put(file, "along", "f8", "x y", LAT.T, standard_name="latitude")

with h5py.File(HERE / "prisma_l1.he5", "w") as file:
    swath = file.create_group("HDFEOS/SWATHS/PRS_L1_HCO")
    for name, bands in dict(Vnir=[3, 2, 1, 0], Swir=[5, 4]).items():
        swath[f"Data Fields/{name.upper()}_Cube"] = (CUBE * 100).transpose(0, 2, 1)[:, bands].astype("u2")
        for axis, values in dict(Longitude=LON, Latitude=LAT).items():
            swath[f"Geolocation Fields/{axis}_{name.upper()}"] = values + (name == "Swir")
        file.attrs.update({f"List_Cw_{name}": NM[bands], f"List_Fwhm_{name}": np.full(len(bands), 9.0),
                           f"ScaleFactor_{name}": 100.0, f"Offset_{name}": 0.0})

# Products on the grid `GRID` of scene.rs
WKT = ('PROJCS["WGS 84 / UTM zone 33N",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
       'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
       'PARAMETER["central_meridian",15],PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],'
       'UNIT["metre",1],AUTHORITY["EPSG","32633"]]')

with h5py.File(HERE / "neon.h5", "w") as file:
    site = file.create_group("SITE/Reflectance")
    site.attrs["Band_Window_1_Nanometers"] = [1600, 1700]
    site.create_dataset("Reflectance_Data", data=(CUBE * 4).astype("i2")).attrs.update(Scale_Factor=4.0, Data_Ignore_Value=-9999.0)
    site["Metadata/Spectral_Data/Wavelength"], site["Metadata/Ancillary_Imagery/Weather"] = NM, CUBE[..., :3].astype("u1")
    site["Metadata/Coordinate_System/EPSG Code"] = b"32633"
    site["Metadata/Coordinate_System/Map_Info"] = b"UTM, 1.000, 1.000, 500000.00, 5800000.0, 30.0, 30.0, 33, North, WGS-84, units=Meters, 0"

with h5py.File(HERE / "eos_grid.h5", "w") as file:
    for name in ["surface_reflectance", "surface_reflectance_uncertainty"]:
        file.create_dataset(f"HDFEOS/GRIDS/HYP/Data Fields/{name}", data=CUBE.transpose(2, 0, 1).astype("f4")).attrs["wavelengths"] = NM
    lines = ["GROUP=GridStructure", "GROUP=GRID_1", 'GridName="HYP"', "XDim=7", "YDim=5", "UpperLeftPointMtrs=(500000.00,5800000.00)",
             "LowerRightMtrs=(500210.00,5799850.00)", "Projection=HE5_GCTP_UTM", "ZoneCode=33", "SphereCode=12", "END_GROUP=GRID_1"]
    file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_("\n\t".join(lines))

with h5py.File(HERE / "prisma_pan.he5", "w") as file:
    file["HDFEOS/SWATHS/PRS_L2D_PCO/Data Fields/Cube"] = np.minimum(np.arange(30 * 42), 1000).reshape(30, 42).astype("u2")
    file.attrs.update(L2ScalePanMin=0.0, L2ScalePanMax=65535 / 2, Epsg_Code=np.uint32(32633), Product_ULcorner_easting=500015.0,
                      Product_ULcorner_northing=5799985.0, Product_LRcorner_easting=500195.0, Product_LRcorner_northing=5799865.0)

with netcdf("snap.nc") as file:
    put(file, "crs", "i4", "", None, wkt=WKT, i2m="30.0,0.0,0.0,-30.0,500000.0,5800000.0")
    put(file, "sun_zenith", "f4", "y x", LAT)
    for band in reversed(range(6)):
        put(file, f"band_{band}", "f4", "y x", CUBE[..., band], radiation_wavelength=NM[band])

# The CF conventions
with netcdf("missing.nc") as file:
    holed = lambda value, cube=CUBE: np.where(CUBE == 215, value, cube)
    put(file, "unwritten", "f4", "y x band", np.ma.masked_equal(CUBE, 215))
    put(file, "unwritten_short", "i2", "y x band", np.ma.masked_equal(CUBE, 215))
    put(file, "listed", "i2", "y x band", holed(-2), missing_value=np.int16([-1, -2]))
    put(file, "beside_fill", "i2", "y x band", holed(-2), -1, missing_value=np.int16(-2))
    put(file, "ranged", "i2", "y x band", holed(-5, 2 * CUBE), scale_factor=0.5, valid_range=np.int16([0, 2000]))
    put(file, "float_range", "i2", "y x band", holed(30000, 32 * CUBE), scale_factor=1 / 32, valid_range=[0.0, 20000.0])
    put(file, "as_text", "i2", "y x band", holed(-2), missing_value="-2")
    put(file, "capped", "f4", "y x band", holed(601), valid_max=np.float32(600))
    put(file, "physical_range", "i2", "y x band", holed(1300, 2 * CUBE), scale_factor=0.5, valid_range=[0.0, 600.0])

with netcdf("grids.nc", y=5, x=7, lat=5, lon=7, row=5, col=7, band=6) as file:
    put(file, "crs", "i4", "", None, crs_wkt=WKT, GeoTransform="500000 30 0 5800000 0 -30")
    put(file, "x", "f8", "x", 500.015 + 0.03 * np.arange(7), units="km")
    put(file, "y", "i2", "y", np.arange(5), units="km", scale_factor=-0.03, add_offset=5799.985)
    put(file, "in_km", "i2", "y x band", CUBE, grid_mapping="crs: x y")
    put(file, "lon", "f8", "lon", 13.25 + 0.5 * np.arange(7), units="degrees_east")
    put(file, "lat", "f8", "lat", 50.875 + 0.25 * np.arange(5), units="degrees_north")
    put(file, "in_degrees", "i2", "lat lon band", CUBE[::-1])
    put(file, "by_transform", "i2", "row col band", CUBE, grid_mapping="crs")

with netcdf("two_series.nc") as file:
    for band in reversed(range(6)):
        put(file, f"rhos_{int(NM[band])}", "i2", "y x", CUBE[..., band])
        put(file, f"rhot_{int(NM[band])}", "i2", "y x", CUBE[..., band] + 9)

# The corners are rounded, so they lie 15.125 m inside the west edge and 15.25 m inside the north one.
with h5py.File(HERE / "prisma_rounded.he5", "w") as file:
    for name, bands in dict(Vnir=[3, 2, 1, 0], Swir=[5, 4]).items():
        file[f"HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/{name.upper()}_Cube"] = CUBE.transpose(0, 2, 1)[:, bands].astype("u2")
        file.attrs.update({f"List_Cw_{name}": NM[bands], f"List_Fwhm_{name}": np.full(len(bands), 9.0)})
    file["HDFEOS/SWATHS/PRS_L2D_PCO/Data Fields/Cube"] = np.arange(30 * 42).reshape(30, 42).astype("u2")
    file.attrs.update({f"L2Scale{name}{end}": value for name in ["Vnir", "Swir", "Pan"] for end, value in dict(Min=0.0, Max=1.0).items()})
    file.attrs.update(Epsg_Code=np.uint32(32633), Product_ULcorner_easting=np.float32(545022.75), Product_LRcorner_easting=np.float32(545202.5),
                      Product_ULcorner_northing=np.float32(5799985.5), Product_LRcorner_northing=np.float32(5799866))

# A response of two bands, beside other things
RESPONSE = np.kron(np.eye(2), np.ones(3) / 3)
savemat(HERE / "response.mat", dict(R=RESPONSE, ratio=4, kernel=np.ones((4, 4))))
