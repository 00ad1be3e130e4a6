-- The sum of the squares of each stored array, as the release read them. A missing value counts as 1.
return {
  ["velocity.h5"] = {
    u = 5.51631776856188,
    v = 0.583845461712938,
    valid = 242,
    correlation = 235.465669255645,
    peak_ratio = 81516.5298694076,
    x = 0.000637175,
    y = 0.000637175,
  },
  ["volume.h5"] = {
    u = 246.815443852774,
    v = 239.626846476528,
    w = 3.24136764275113,
    x = 86.3590385095319,
    y = 86.3590385095319,
    z = 86.3590385095319,
  },
  ["tracks.h5"] = {
    id = 6,
    t = 0.01,
    x = 14,
    y = 77,
    z = 194,
  },
}
