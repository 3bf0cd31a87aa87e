"""The sum over fixed transmitters into a scanning receiver, in a time that grows as stations plus instants.

While an antenna turns about the vertical, the aggregate is a circular convolution of the power over bearing
with the antenna's gain. That is taken on a grid, for rings of elevation, together with a bound on the grid's
error at each instant. An instant whose bound is too wide is summed link by link.
"""
