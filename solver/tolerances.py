"""How much error an answer may have, and what counts as zero. Errors are relative."""

import sys

WARNED_ERROR = 1e-7
"""Above this an answer warns. It leaves a factor of ten to the 1e-6 that is promised."""

WARNED_GENEROUS_ESTIMATE = 1e-6
"""The same for a method whose estimate is itself some ten times its error: a projection, or the
inversion of a transform."""

TINY = sys.float_info.min
"""The least float with all its digits. It keeps a logarithm or a quotient finite."""

UNDERFLOW = 1e-300
"""A value below this may have lost digits to underflow."""

NEGLIGIBLE = 1e-280
"""A value below this is not judged by its relative error, since the terms that decide its last
digits have underflowed."""

SMALLEST_CHECKED = 1e-200
"""A probability or a flux is checked against its own size down to here. A smaller one is a product
of factors that may have underflowed."""

SQUARE_UNDERFLOWS = 1e-170
"""A matrix with no greater entry has a square of 0, so repeated squaring stops here."""

UNWARNED_ABSOLUTE_ERROR = 1e-40
"""An absolute error below this draws no warning in a function of time, however small its value."""

NEVER_BUSY = 1e-250
"""Below this probability of a backlog, the moments given a backlog are not worth computing."""
