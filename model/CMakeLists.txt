find_package(Boost 1.74 REQUIRED CONFIG)
find_package(tsl-robin-map REQUIRED CONFIG)
sigverdict_library(sigverdict_model PUBLIC fmt::fmt tsl::robin_map Boost::headers)
