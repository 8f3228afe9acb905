find_package(nlohmann_json REQUIRED)
sigverdict_library(test_support PUBLIC sigverdict_pipeline sigverdict_authoring PRIVATE nlohmann_json::nlohmann_json)
target_compile_options(test_support PRIVATE -O0)
target_compile_definitions(test_support PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
