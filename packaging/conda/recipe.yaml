# The program with its window, against conda-forge's GDAL. scripts/conda builds it.
context:
  # The newest for which conda-forge has the netCDF, HDF and JPEG 2000 drivers, and gdal-sys has bindings.
  gdal: "3.12"

package:
  name: ringfuse
  version: ${{ env.get("RINGFUSE_VERSION") }}

source:
  path: ../..

build:
  script:
    env:
      CARGO_TARGET_DIR: ${{ env.get("RINGFUSE_BUILD_FOLDER") }}
      GDAL_VERSION: ${{ gdal }}.0
    content:
      - if: unix
        then:
          - GDAL_HOME=$PREFIX cargo install --locked --no-track --path . --root "$PREFIX"
          - packaging/install-shared "$PREFIX/bin/ringfuse" "$PREFIX/share"
        else:
          # gdal-sys knows the import library only by its old name.
          - mkdir gdal-import
          - copy "%LIBRARY_LIB%\gdal.lib" gdal-import\gdal_i.lib
          - set "GDAL_LIB_DIR=%CD%\gdal-import"
          - cargo install --locked --no-track --path . --root "%LIBRARY_PREFIX%"

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ stdlib("c") }}
    - ${{ compiler("rust") }} >=1.95
    - if: unix
      then: pkg-config
  host:
    - libgdal-core ${{ gdal }}.*
  run:
    - libgdal-hdf4
    - libgdal-hdf5
    - libgdal-jp2openjpeg
    - libgdal-netcdf
    # The window loads these at run time.
    - if: linux
      then: [libegl, libgl, libxkbcommon, wayland, xorg-libx11, xorg-libxcursor, xorg-libxi]

tests:
  - script:
      - ringfuse simulate --sample --ratio 4 --hsi hsi.tif --msi msi.tif
      - ringfuse info hsi.tif

about:
  summary: Hyperspectral super-resolution by coupled tensor ring factorisation
  license: (MIT OR Apache-2.0) AND CC-BY-3.0
  license_file: [LICENSE-MIT, LICENSE-APACHE, crates/core/assets/CREDITS.md]
