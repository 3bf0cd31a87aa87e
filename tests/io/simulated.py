"""The simulated antenna behind samples/, and its text in each format. Run this file to write them again.

The beam is lopsided in both planes, so that a mirrored or swapped axis shows.
"""

from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).with_name("samples")
PEAK_DBI = 12.0
AZIMUTH, ELEVATION = 10.0, -5.0  # of the peak


def _wrapped(angle):
    return (np.asarray(angle, float) + 180) % 360 - 180


def azimuth_db(angle):
    return np.maximum(-12 * (_wrapped(angle - AZIMUTH) / 60) ** 2, -25)


def elevation_db(angle):
    return np.maximum(-12 * (_wrapped(angle - ELEVATION) / 40) ** 2, -25)


def gain(azimuth, elevation):
    """dBi at an azimuth, clockwise, and an elevation, upward."""
    return PEAK_DBI + np.maximum(azimuth_db(azimuth) + elevation_db(elevation), -25)


def along_z(theta, phi):
    """dBi of the antenna looking along +z with +y up, which puts +x on its left."""
    theta, phi = np.radians(theta), np.radians(phi)
    x, y, z = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    return gain(np.degrees(np.arctan2(-x, z)), np.degrees(np.arcsin(y)))


def along_x(theta, phi):
    """dBi of the antenna looking along +x with +z up, which puts +y on its left."""
    return gain(-phi, 90 - theta)


def grid(fast, slow):
    return [axis.ravel() for axis in np.meshgrid(np.asarray(fast, float), np.asarray(slow, float))]


def rows(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*np.broadcast_arrays(*columns), strict=True))


def fields(level):
    """Re and Im of two components whose powers add up to the level."""
    size = 10 ** (level / 20)
    return 0.48 * size, -0.64 * size, 0.36 * size, 0.48 * size


CIRCLE, THETAS, PHIS = np.arange(0.0, 360, 5), np.arange(0, 181, 10), np.arange(0, 360, 45)
SIGNED = CIRCLE - 175
FIELDS = " {: .5E} {: .5E} {: .5E} {: .5E}"


def msi():
    head = "NAME Simulated sector\nFREQUENCY 0900\nGAIN 9.85\nCOMMENT simulated\n"
    horizontal = "HORIZONTAL 72\n" + rows("{:g} {:.3f}", CIRCLE, np.abs(azimuth_db(CIRCLE)))
    return head + horizontal + "VERTICAL 72\n" + rows("{:g} {:.3f}", CIRCLE, np.abs(elevation_db(-CIRCLE)))


def nsma():
    text = "REVNUM:,NSMA WG16.99.050\nMODNUM:,Simulated sector\nGUNITS:,DBD/DBR\nMDGAIN:,9.85\nNOFREQ:,2\n"
    for frequency, loss in ((900, 0), (950, 1)):
        text += f"PATFRE:,{frequency}\nNUMCUT:,3\n"
        cuts = (
            ("H", "V/H", azimuth_db(SIGNED) - 20),
            ("H", "V/V", azimuth_db(SIGNED)),
            ("V", "V/V", elevation_db(SIGNED)),
        )
        for plane, polarisation, levels in cuts:
            text += f"PATCUT:,{plane}\nPOLARI:,{polarisation}\nNUPOIN:,72\nFSTLST:,-175,180\n"
            text += rows("{:g},{:.3f}", SIGNED, levels - loss)
    return text + "ENDFIL:,EOF\n"


def radio_mobile():
    steps = np.arange(360.0)
    return rows("{:.3f}", np.concatenate([azimuth_db(steps), elevation_db(90 - steps)]))


def grasp():
    return "".join(
        f"Field data in cuts, simulated\n 0.0000E+00 0.1000E+02 19 {phi:.4E} 3 1 2\n"
        + rows(FIELDS, *fields(along_z(THETAS, phi)))
        for phi in PHIS
    )


def cst():
    theta, phi = grid(THETAS, PHIS)
    level = along_z(theta, phi)
    header = (
        "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]  "
        "Abs(Phi  )[dBi   ]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n"
    )
    template = "{:8.3f} {:8.3f} {:11.4e} {:11.4e} 0.000 {:11.4e} 0.000 4.000e+01"
    return header + "-" * 150 + "\n" + rows(template, theta, phi, level, level - 1.938, level - 4.437)


def ffd():
    phi, theta = grid(np.arange(0, 361, 45), THETAS)
    blocks = (
        f"Frequency {hertz:.6e}\n" + rows(FIELDS, *fields(along_z(theta, phi) - loss))
        for hertz, loss in ((9e8, 0), (9.5e8, 1))
    )
    return "0 180 19\n0 360 9\nFrequencies 2\n" + "".join(blocks)


def feko():
    theta, phi = grid(np.arange(5, 180, 15), np.arange(-10, 350, 30))
    text = "##File Type: Far field\n##File Format: 4\n##Source: Simulated sector\n** simulated\n"
    for hertz, loss in ((9e8, 0), (9.5e8, 1)):
        level = along_x(theta, phi) - loss
        text += (
            f"\n#Request Name: FarField1\n#Frequency: {hertz:.8E}\n#Coordinate System: Spherical\n"
            "#No. of Theta Samples: 12\n#No. of Phi Samples: 12\n"
            "#Result Type: Gain\n#No. of Header Lines: 1\n"
            '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" '
            '"Gain(Theta)""Gain(Phi)""Gain(Total)"\n'
        )
        template = " {:.2E} {: .2E}" + " {: .2E}" * 4 + " {:.3f} {:.3f} {:.3f}"
        text += rows(template, theta, phi, *fields(level + 3), level - 1.938, level - 4.437, level)
    return text


def stk():
    phi, theta = grid(np.arange(0, 361, 45), THETAS)
    head = f"stk.v.11.0\n# simulated\nPhiThetaPattern\nAngleUnits Degrees\nNumberOfPoints {phi.size}\n"
    head += "PatternData\n"
    # STK has −y up.
    return head + rows("{:g} {:g} {:.3f}", phi, theta, along_z(theta, phi + 180))


def stk_cuts():
    return (
        "ElevationAzimuthCuts v1\n# simulated\nAngleUnits Degrees\nNumberOfElevationBeams 1\n"
        "PatternData\nBeam 1\nAzimuthCutType UserAzimuthCutData\nNumberOfElevationData 72\n"
        + rows("{:g}\t{:.3f}", SIGNED, PEAK_DBI + elevation_db(SIGNED))
        + "NumberOfAzimuthData 72\n"
        + rows("{:g}\t{:.3f}", SIGNED, PEAK_DBI + azimuth_db(SIGNED))
    )


def chamber():
    azimuths, zeniths = np.arange(10, 360, 30), np.arange(5, 180, 15)
    text = "Test Method,,Simulated\n\nPolarization\n"
    for polarisation, share in (("Vertical", -1.938), ("Total", 0)):
        text += f"{polarisation},Frequency (MHz)\n"
        for frequency, loss in ((900, 0), (950, 1)):
            text += f",{frequency},Azimuth (deg),{','.join(map(str, azimuths))}\n"
            text += f",,Elevation{',Gain (dBi)' * 12}\n"
            columns = (gain(azimuth, 90 - zeniths) + share - loss for azimuth in azimuths)
            text += rows(",,{}" + ",{:.3f}" * 12, zeniths, *columns) + "\n"
    return text


def hfss_report():
    thetas = np.arange(-180, 181, 10)
    cuts = [(ghz, phi, loss) for ghz, loss in ((0.9, 0), (0.95, 1)) for phi in (0, 45, 90, 135)]
    names = "".join(f",\"dB(GainTotal) [] - Freq='{ghz}GHz' Phi='{phi}deg'\"" for ghz, phi, _ in cuts)
    levels = (along_z(thetas, phi) - loss for _, phi, loss in cuts)
    return f'"Theta [deg]"{names}\n' + rows("{}" + ",{:.3f}" * 8, thetas, *levels)


def cuts_table():
    levels = PEAK_DBI + azimuth_db(SIGNED), PEAK_DBI + elevation_db(SIGNED)
    return "angle_deg,azimuth_dbi,elevation_dbi\n" + rows("{:g},{:.3f},{:.3f}", SIGNED, *levels)


def raster_table():
    azimuth, elevation = grid(np.arange(-170, 180, 30), np.arange(-80, 90, 15))
    return "azimuth_deg,elevation_deg,gain_dbi\n" + rows(
        "{:g},{:g},{:.3f}", azimuth, elevation, gain(azimuth, elevation)
    )


WRITERS = {
    "simulated.msi": msi,
    "simulated.adf": nsma,
    "simulated.ant": radio_mobile,
    "simulated.cut": grasp,
    "simulated_cst.txt": cst,
    "simulated.ffd": ffd,
    "simulated.ffe": feko,
    "simulated.stk": stk,
    "simulated_cuts.stk": stk_cuts,
    "simulated_chamber.csv": chamber,
    "simulated_hfss.csv": hfss_report,
    "simulated_cuts.csv": cuts_table,
    "simulated_raster.csv": raster_table,
}

if __name__ == "__main__":
    for name, writer in WRITERS.items():
        (SAMPLES / name).write_text(writer(), newline="\n")
