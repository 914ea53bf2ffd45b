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
