find_package(nlohmann_json REQUIRED)

sigverdict_library(sigverdict_reports PUBLIC sigverdict_model PRIVATE nlohmann_json::nlohmann_json)
sigverdict_embed(sigverdict_reports html_report_files html/*.html html/*.css html/*.js)
