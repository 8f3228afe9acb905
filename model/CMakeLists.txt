sigverdict_library(sigverdict_model PUBLIC fmt::fmt)
