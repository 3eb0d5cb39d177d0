add_library(skewed_clock MODULE skewed_clock.cc)
