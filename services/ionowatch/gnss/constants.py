"""Physical constants, each with its source."""

LIGHT_M_PER_S = 299_792_458.0  # SI

# A signal of frequency f is advanced by 40.3 × TEC / f² metres, and a TECU is 1e16 electrons/m².
ADVANCE_M_HZ2_PER_TECU = 40.3e16

WGS84_RADIUS_M = 6_378_137.0
WGS84_FLATTENING = 1 / 298.257223563
MEAN_RADIUS_M = 6_371_000.0  # the sphere under the thin shell, as in IONEX

EARTH_RATE_RAD_PER_S = 7.2921151467e-5  # IS-GPS-200, and the Galileo and QZSS documents
GPS_GM_M3_PER_S2 = 3.986005e14  # IS-GPS-200, and QZSS
GM_M3_PER_S2 = 3.986004418e14  # Galileo, BeiDou (CGCS2000) and GLONASS (PZ-90)
BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S = 7.292115e-5  # CGCS2000 and PZ-90

PZ90_RADIUS_M = 6_378_136.0
PZ90_J2 = 1.08262575e-3
