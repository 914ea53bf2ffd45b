"""The package gives the numbers of the `ringfuse` on the PATH."""

import csv
import json
import subprocess

import numpy as np
import pytest
import ringfuse

PAIR = "--hsi hsi.npy --axes yxb --msi msi.npy --msi-axes yxb"
REFERENCE = "--reference truth.npy --reference-axes yxb"
KERNEL = np.outer([0, 1, 1, 1, 1, 0], [0.1, 1, 1, 1, 1, 0])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, pair, truth, wavelengths):
    monkeypatch.chdir(tmp_path)
    for name, array in {"hsi": pair[0], "msi": pair[1], "truth": truth, "kernel": KERNEL}.items():
        np.save(name, array)
    np.savetxt("nm.txt", wavelengths)


def run(line):
    return subprocess.run(["ringfuse", *line.split()], check=True, stdout=subprocess.PIPE, text=True).stdout


def read(name, like):
    rows, cols = like.shape[:2]
    return np.fromfile(name, np.float32).reshape(-1, rows, cols).transpose(1, 2, 0)


@pytest.mark.filterwarnings("ignore::ringfuse.FusionWarning")
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--check", dict(check=True)),
        (
            "--method nctrf --rank 2,30,3 --lambda 50 --iterations 5 --tolerance 0 --decay 2 --seed 3 --set sharpen=0",
            dict(
                method="nctrf", rank=(2, 30, 3), lam=50, iterations=5, tolerance=0, decay=2, seed=3,
                parameters={"sharpen": 0},
            ),
        ),
        ("--method local-nctrf --lambda auto --iterations 2", dict(method="local-nctrf", lam="auto", iterations=2)),
        ("--preset paper --rank 2,20,2 --iterations 3", dict(preset="paper", rank=(2, 20, 2), iterations=3)),
        ("--psf kernel.npy --edges mirror --register shift", dict(psf=KERNEL, edges="mirror", register="shift")),
        (
            "--skip-bands 1-3 --skip-msi-bands 2 --window 8,4,64,48 --without denoise,hinges --guide-weight 2",
            dict(
                skip_bands=range(3), skip_msi_bands=[1], window=(8, 4, 64, 48), without=["denoise", "hinges"],
                guide_weight=2,
            ),
        ),
        (
            "--tile 48 --memory 500M --conflicts msi --tie-points 0,0,0,0/20,0,80,0/0,16,0,64 --force",
            dict(
                tile=48, memory="500M", conflicts="msi", force=True,
                tie_points=[(0, 0, 0, 0), (20, 0, 80, 0), (0, 16, 0, 64)],
            ),
        ),
    ],
)  # fmt: skip
def test_fuse(pair, truth, flags, options):
    outputs = "-o fused.img --uncertainty error.img --quality flags.img"
    report = json.loads(run(f"fuse {PAIR} {REFERENCE} {outputs} --json {flags}"))
    result = ringfuse.fuse(*pair, reference=truth, **options)
    np.testing.assert_allclose(result.cube, read("fused.img", result.cube), rtol=1e-6)
    np.testing.assert_allclose(result.uncertainty, read("error.img", result.cube), rtol=1e-5)
    np.testing.assert_array_equal(result.quality, read("flags.img", result.cube)[..., 0])
    assert set(report) - set(result.report) == {"output", "uncertainty", "quality"}
    assert result.report["scores"] == pytest.approx(report["scores"])
    for key in set(result.report) - {"seconds", "warnings", "scores"}:
        assert result.report[key] == report[key], key


def test_simulate_and_score(truth, wavelengths):
    flags = "--ratio 2 --psf gaussian:3 --edges wrap --srf landsat --snr 25 --seed 7"
    run(f"simulate --reference truth.npy --axes yxb --wavelengths nm.txt --hsi h.img --msi m.img {flags}")
    options = dict(psf="gaussian:3", edges="wrap", srf="landsat", snr=25, seed=7)
    hsi, msi = ringfuse.simulate(truth, 2, wavelengths=wavelengths, **options)
    np.testing.assert_array_equal(hsi, read("h.img", hsi))
    np.testing.assert_array_equal(msi, read("m.img", msi))

    coarse = hsi.repeat(2, axis=0).repeat(2, axis=1)
    np.save("coarse", coarse)
    line = "score --reference truth.npy --axes yxb --fused coarse.npy --fused-axes yxb --ratio 2 --peak 9000 --json"
    assert ringfuse.score(truth, coarse, 2, peak=9000) == json.loads(run(line))


def test_sweep(pair):
    table = list(csv.DictReader(run(f"sweep {PAIR} --r1 2,3 --r2 10,20 --r3 2 --iterations 3").splitlines()))
    seen = []
    rows = ringfuse.sweep(*pair, r1=[2, 3], r2=np.array([10, 20]), r3=2, iterations=3, progress=seen.append)
    assert len(rows) == len(table) == 4
    assert all(row in seen for row in rows)
    for row, printed in zip(rows, table, strict=True):
        assert (row["method"], row["rmse"], printed["rmse"]) == (printed["method"], None, "")
        for key in ("r1", "r2", "r3", "lambda", "unknowns", "hsi_rmse", "msi_rmse", "held_out_rmse", "guide_rmse"):
            assert row[key] == pytest.approx(float(printed[key])), key
        assert row["error"] == pytest.approx(np.hypot(row["held_out_rmse"], row["guide_rmse"]))
