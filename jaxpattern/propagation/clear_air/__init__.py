"""The clear-air method of Recommendation ITU-R P.452-18, on a given profile.

The mathematics and the equation numbers were learnt from the reference implementation by Ivica Stevanovic of
OFCOM Switzerland. As in the Recommendation, distances are in km, heights in metres, frequencies in GHz and
angles in milliradians. A profile's points run along the last axis, and the other axes broadcast.
"""
