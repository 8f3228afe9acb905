#pragma once

#include <optional>
#include <string>
#include <vector>

// The command line, parsed. Each command returns the exit code, or throws UserError.
namespace sigverdict {

struct ReadingArguments {
  std::vector<std::string> captures;
  std::string keys;
  std::vector<std::string> links;
  std::string ue;
  unsigned jobs = 0;  ///< 0 for as many as there are cores.
};

struct JudgingArguments {
  std::vector<std::string> tests;
  std::vector<std::string> parameters;
  std::vector<std::string> rules;
  std::vector<std::string> ignored_layers;
  double guard_seconds = 30;
  bool explain = false;
};

struct OutputArguments {
  std::string json;
  std::string junit;
  std::string html;
  std::string markdown;
  std::string annotate;
  std::string exported_pdus;
  std::vector<std::string> expectations;  ///< ID=VERDICT
  std::string baseline;
  bool json_fields = false;
  bool verbose = false;
  bool fail_on_findings = false;
  unsigned threads = 1;  ///< For writing them.
};

struct WatchArguments {
  std::string interface;
  std::string filter;
  bool ndjson = false;
  std::optional<double> duration_seconds;
  std::optional<std::size_t> max_runs;
};

struct Arguments {
  ReadingArguments reading;
  JudgingArguments judging;
  OutputArguments output;
  WatchArguments watch;
  std::string import_folder;
  bool replace_shipped = false;
  bool merge = false;
  bool fields = false;
  bool ladder = false;
  std::string subject;             ///< A rule's identifier, or a pattern for names.
  std::vector<std::string> paths;  ///< Of rule files or of reports.
};

int check_command(const Arguments& arguments);
int watch_command(const Arguments& arguments);
int decode_command(const Arguments& arguments);
int merge_command(const Arguments& arguments);
int list_rules_command(const Arguments& arguments);
int show_rule_command(const Arguments& arguments);
int list_fields_command(const Arguments& arguments);
int lint_rules_command(const Arguments& arguments);
int draft_rule_command(const Arguments& arguments);
int import_rules_command(const Arguments& arguments);

}  // namespace sigverdict
