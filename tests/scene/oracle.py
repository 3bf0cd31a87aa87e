"""A slow loop over links in float64 NumPy, which shares no code or method with the package.

Stations are dictionaries of a scene's keys. Antennas are NumPy functions of (az, el).
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

A, FLATTENING, MEAN_RADIUS = 6378137.0, 1 / 298.257223563, 6371008.8
E2 = FLATTENING * (2 - FLATTENING)


def frame(lat, lon):
    """Rows east, north and up, in earth-centred coordinates."""
    lat, lon = math.radians(lat), math.radians(lon)
    up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
    east = np.array([-math.sin(lon), math.cos(lon), 0])
    return np.array([east, np.cross(up, east), up])


def locate(station, time):
    """The position and the local frame."""
    velocity = np.array(station.get("velocity_m_s", [0.0, 0.0, 0.0]), float)
    if "speed_m_s" in station:
        course = math.radians(station["course_deg"])
        velocity = station["speed_m_s"] * np.array([math.sin(course), math.cos(course), 0])
    if "position_m" in station:
        return np.array(station["position_m"]) + velocity * time, np.eye(3)
    lat, lon, height = station["lat_deg"], station["lon_deg"], station["height_m"]
    east, north, up = frame(lat, lon)
    w = math.sqrt(1 - E2 * math.sin(math.radians(lat)) ** 2)
    spin = north * velocity[0] / (A / w + height) - east * velocity[1] / (A * (1 - E2) / w**3 + height)
    up = Rotation.from_rotvec(spin * time).apply(up)
    height += velocity[2] * time
    normal = A / math.sqrt(1 - E2 * up[2] ** 2)
    position = up * [normal + height, normal + height, normal * (1 - E2) + height]
    return position, frame(math.degrees(math.asin(up[2])), math.degrees(math.atan2(up[1], up[0])))


def pointing(station, time):
    azimuth, elevation, step = station.get("azimuth_deg", 0), station.get("elevation_deg", 0), 0
    if "rpm" in station:
        azimuth += 6 * station["rpm"] * time
        step = int(abs(station["rpm"]) * time / 60 + 1e-9)
    if "sector_deg" in station:
        width = station["sector_deg"]
        step, along = divmod(station["scan_rate_deg_s"] * time + width / 2 + 1e-9, width)
        azimuth += (along - width / 2) * (-1) ** int(step)
    steps = station.get("elevation_steps_deg", [0])
    return azimuth, elevation + steps[int(step) % len(steps)], station.get("roll_deg", 0)


def gain(station, line, time, is_curved):
    """``line`` is east, north and up."""
    if "antenna" not in station:
        return 0.0
    level = math.hypot(line[0], line[1])
    bearing, elevation = math.atan2(line[0], line[1]), math.atan2(line[2], level)
    elevation += is_curved * level / (8 * MEAN_RADIUS)
    # An aircraft's frame: north, east and down, turned by yaw, pitch and roll.
    ray = [
        math.cos(elevation) * math.cos(bearing),
        math.cos(elevation) * math.sin(bearing),
        -math.sin(elevation),
    ]
    ahead, right, down = Rotation.from_euler("ZYX", pointing(station, time), degrees=True).inv().apply(ray)
    angles = math.degrees(math.atan2(right, ahead)), math.degrees(math.atan2(-down, math.hypot(right, ahead)))
    if "beams_deg" in station:
        beams = station["beams_deg"]
        return station["antenna"](*angles, *beams[int(time / station["dwell_s"] + 1e-9) % len(beams)])
    return station["antenna"](*angles)


def i_n(source, victim, time, frequency):
    (start, start_frame), (end, end_frame) = locate(source, time), locate(victim, time)
    is_curved = "lat_deg" in source
    gains = gain(source, start_frame @ (end - start), time, is_curved)
    gains += gain(victim, end_frame @ (start - end), time, is_curved)
    sent, heard = (station.get("frequency_mhz", frequency) for station in (source, victim))
    loss = 20 * math.log10(4 * math.pi * np.linalg.norm(end - start) * sent * 1e6 / 299792458)
    for station in (source, victim):
        loss += sum(station.get(key, 0) for key in ("feeder_loss_db", "polarization_loss_db", "loss_db"))
    emission, passband = source.get("bandwidth_mhz", 1e-3), victim["bandwidth_mhz"]
    common = min(sent + emission / 2, heard + passband / 2) - max(sent - emission / 2, heard - passband / 2)
    share = common / emission * source.get("activity", 1)
    noise = 10 * math.log10(1.380649e-23 * 290 * passband * 1e6 * 1e3) + victim.get("noise_figure_db", 0)
    return source["power_dbm"] + gains - loss + 10 * math.log10(share) - noise


def links(sources, victims, times, frequency):
    """[instants, receivers, transmitters]."""
    return np.array([[[i_n(s, v, time, frequency) for s in sources] for v in victims] for time in times])


def total(levels):
    return 10 * np.log10((10 ** (levels / 10)).sum(axis=-1))


def cosine_squared_mask(angle, width):
    """M.1851's average mask for cos²."""
    ratio = abs((angle + 180) % 360 - 180) / width
    x = 83.2 * math.sin(math.radians(ratio * width)) / width
    lobe = 20 * math.log10(abs(np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2) + 1e-30)
    return lobe if ratio < 1.35 and lobe > -29 else max(-26.882 * math.log(1.962 * ratio) - 4.6, -60)


def radar(azimuth_width, elevation_width, peak):
    return lambda az, el: (
        peak + cosine_squared_mask(az, azimuth_width) + cosine_squared_mask(el, elevation_width)
    )


def planar_array(count_x, count_y):
    """Half-wave spacing, with elements that are uniform in front."""

    def antenna(az, el, scan_az, scan_el):
        az, el, scan_az, scan_el = np.radians([az, el, scan_az, scan_el])
        u, v = np.cos(el) * np.sin(az) - np.cos(scan_el) * np.sin(scan_az), np.sin(el) - np.sin(scan_el)
        field = np.exp(1j * np.pi * (u * np.arange(count_x)[:, None] + v * np.arange(count_y))).sum()
        return 10 * math.log10(2 * abs(field) ** 2 / (count_x * count_y))

    return antenna
