version: 1
name: rotated-jafarkhani
description: Quasi-orthogonal for four antennas. Turning x3 and x4 gives it full diversity.
constants:
  w: exp(j*pi/4)
matrix:
  - x1, x2, w x3, w x4
  - -x2*, x1*, -(w x4)*, (w x3)*
  - -(w x3)*, -(w x4)*, x1*, x2*
  - w x4, -w x3, -x2, x1
