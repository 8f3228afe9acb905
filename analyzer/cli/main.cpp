#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdio>

#include "analyzer/cli/commands.h"
#include "analyzer/cli/heap.h"
#include "analyzer/cli/terminal.h"
#include "dissectors/notices.h"
#include "reports/closed_pipe.h"

namespace sigverdict {
namespace {

constexpr int usage_error = 2;

using Command = int (*)(const Arguments&);

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", version_text);
    app_.require_subcommand(1);
    app_.footer("Exit codes: 0 PASS, 1 FAIL, 3 INCONC, 4 NONE (nothing was judged), 2 bad usage or input.");
    add_check();
    add_watch();
    add_decode();
    add_rules();
    CLI::App& merge = command(app_, "merge", "Join the JSON reports of several jobs", merge_command);
    merge.add_option("REPORT", arguments_.paths, "JSON reports")->required();
    add_reports(merge);
  }

  int run(int count, char** words) {
    std::vector<const char*> line(words, words + count);
    // "help rules import" is "rules import --help".
    if (count > 1 && line[1] == std::string_view("help")) {
      line.erase(line.begin() + 1);
      line.push_back("--help");
    }
    try {
      app_.parse(count, line.data());
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0) return app_.exit(error);
      if (count == 1) throw UserError("no command given\n" + app_.help());
      const bool is_unknown = app_.get_subcommands().empty() && words[1][0] != '-';
      throw UserError(is_unknown ? std::string("unknown command '") + words[1] +
                                       "'; the commands are check, watch, decode, rules and merge"
                                 : std::string(error.what()) + "; --help shows the usage");
    }
    return chosen_(arguments_);
  }

 private:
  CLI::App& command(CLI::App& parent, const char* name, const char* description, Command run) {
    return *parent.add_subcommand(name, description)->callback([this, run] { chosen_ = run; });
  }

  static void repeatable(CLI::App& app, const char* name, std::vector<std::string>& values, const char* type,
                         const char* description) {
    app.add_option(name, values, description)->type_name(type)->allow_extra_args(false);
  }

  template <class Seconds>
  static void add_seconds(CLI::App& app, const char* name, Seconds& seconds, const char* description) {
    const std::map<std::string, double> units{{"ms", 0.001}, {"s", 1}, {"sec", 1}, {"m", 60}, {"min", 60}, {"h", 3600}};
    app.add_option(name, seconds, description)
        ->type_name("SECONDS")
        ->transform(CLI::AsNumberWithUnit(units).description(""));
  }

  void add_reading(CLI::App& app) {
    ReadingArguments& reading = arguments_.reading;
    app.add_option("--keys", reading.keys, "Subscriber keys, to decipher NAS, PDCP and ESP")->type_name("FILE");
    app.add_option("--ue", reading.ue,
                   "Only the UE that had this IMSI, IMEI, TMSI, C-RNTI, RAN or core id, IP address or SIP user")
        ->type_name("ID");
    repeatable(app, "--link", reading.links, "[NUMBER=]NAME",
               "What a link type holds, if it cannot be guessed: ngap, mac-nr-framed, ...");
    app.add_option("--jobs", reading.jobs, "Worker processes (default: one a core)")
        ->type_name("N")
        ->check(CLI::Range(1, 1024).description(""));
  }

  void add_rule_paths(CLI::App& app) {
    repeatable(app, "--rules", arguments_.judging.rules, "PATH", "A rule file of your own, or a folder of them");
  }

  void add_judging(CLI::App& app) {
    JudgingArguments& judging = arguments_.judging;
    repeatable(app, "--test", judging.tests, "ID",
               "The capture holds this test; judge only the named ones (default: all that are recognised)");
    repeatable(app, "--param", judging.parameters, "NAME=VALUE", "A rule's parameter (default: inferred for each run)");
    add_rule_paths(app);
    repeatable(app, "--ignore-layer", judging.ignored_layers, "LAYER", "Judge without sip, rrc or cs");
    add_seconds(app, "--guard", judging.guard_seconds, "How long a step may take: 30, 30s, 500ms, 2min (default: 30)");
    app.add_flag("--explain", judging.explain, "Show for each message which step took it, or why none did");
    add_reading(app);
    add_reports(app);
    app.add_option("--annotate", arguments_.output.annotate,
                   "Write the capture with steps and verdicts as packet comments")
        ->type_name("FILE.pcapng");
    app.add_option("--export", arguments_.output.exported_pdus, "Write the signalling, deciphered, for Wireshark")
        ->type_name("FILE.pcapng");
  }

  void add_reports(CLI::App& app) {
    OutputArguments& output = arguments_.output;
    app.add_option("--json", output.json, "Write a JSON report; - is standard output")->type_name("FILE");
    app.add_flag("--json-fields", output.json_fields, "Keep the messages' fields in the JSON of runs that passed, too");
    app.add_option("--junit", output.junit, "Write a JUnit report")->type_name("FILE");
    app.add_option("--html", output.html, "Write an HTML report with a timeline for each UE")->type_name("FILE");
    app.add_option("--markdown", output.markdown, "Write a Markdown summary")->type_name("FILE");
    repeatable(app, "--expect", output.expectations, "ID=VERDICT", "Count this test as passed if it has this verdict");
    app.add_option("--baseline", output.baseline, "Count only the failures that this JSON report does not have")
        ->type_name("REPORT.json");
    app.add_flag("--fail-on-findings", output.fail_on_findings, "Exit with 1 if there is a finding");
    app.add_flag("-v,--verbose", output.verbose, "Show every run with its steps");
  }

  void add_check() {
    CLI::App& check = command(app_, "check", "Judge capture files", check_command);
    check.add_option("CAPTURE", arguments_.reading.captures, "Files, folders or archives")->required();
    check.add_flag("--merge", arguments_.merge, "Read the files as one capture, by time");
    add_judging(check);
  }

  void add_watch() {
    CLI::App& app = command(app_, "watch", "Judge a live capture", watch_command);
    WatchArguments& watch = arguments_.watch;
    app.add_option("FILE", arguments_.reading.captures, "A growing file, a named pipe, or - for standard input")
        ->expected(0, 1);
    app.add_option("-i,--interface", watch.interface, "Capture on this network interface")->type_name("INTERFACE");
    app.add_option("-f,--filter", watch.filter, "A capture filter for the interface, as for tcpdump")
        ->type_name("FILTER");
    app.add_flag("--ndjson", watch.ndjson, "Print events as JSON, one a line");
    add_seconds(app, "--duration", watch.duration_seconds, "Stop after this long");
    app.add_option("--max-runs", watch.max_runs, "Stop when this many runs have ended")
        ->type_name("N")
        ->check(CLI::Range(1, INT32_MAX).description(""));
    add_judging(app);
  }

  void add_decode() {
    CLI::App& decode = command(app_, "decode", "List the messages as rules see them", decode_command);
    decode.add_option("CAPTURE", arguments_.reading.captures, "Several files are read as one capture")->required();
    decode.add_flag("--fields", arguments_.fields, "Show each message's fields, and what is known of its UE");
    decode.add_flag("--ladder", arguments_.ladder, "Draw one UE's messages as a ladder");
    add_reading(decode);
  }

  void add_rules() {
    CLI::App& rules = *app_.add_subcommand("rules", "List, show, check and draft rules")->require_subcommand(1);
    add_rule_paths(command(rules, "list", "List the rules", list_rules_command));
    CLI::App& show = command(rules, "show", "Print a rule as a step table", show_rule_command);
    show.add_option("ID", arguments_.subject, "The rule's identifier")->required();
    add_rule_paths(show);
    command(rules, "fields", "List the messages, fields and values that a rule may name", list_fields_command)
        .add_option("PATTERN", arguments_.subject, "A part of the name; * stands for anything");
    CLI::App& lint = command(rules, "lint", "Check rule files: exit 2 on errors, 1 on warnings", lint_rules_command);
    lint.add_option("PATH", arguments_.paths, "Files or folders (default: the shipped rules)");
    add_rule_paths(lint);
    CLI::App& draft = command(rules, "draft", "Print a first rule for one UE of a good capture", draft_rule_command);
    draft.add_option("CAPTURE", arguments_.reading.captures, "Several files are read as one capture")->required();
    draft.add_option("--id", arguments_.subject, "The rule's identifier (default: draft/ and the file's name)")
        ->type_name("ID");
    add_reading(draft);
    CLI::App& importing = command(rules, "import", "Write rules from 3GPP's test specifications", import_rules_command);
    importing.add_option("SPEC", arguments_.paths, "A .docx, a .zip of them, or pasted text")->required();
    importing.add_option("-o,--output", arguments_.import_folder, "Where the rules go")
        ->type_name("FOLDER")
        ->required();
    importing.add_flag("--replace-shipped", arguments_.replace_shipped, "Also write those that have a shipped rule");
  }

  CLI::App app_{"Judges 3GPP procedures in captures of NR and LTE RRC, NAS and SIP.", "sigverdict"};
  Arguments arguments_;
  Command chosen_ = nullptr;
};

int run_command_line(int count, char** words) {
  try {
    return CommandLine().run(count, words);
  } catch (const ClosedPipe&) {
    return usage_error;
  } catch (const UserError& error) {
    print_error(error.what());
  } catch (const std::exception& error) {
    print_error(std::string("internal error: ") + error.what());
  }
  return usage_error;
}

}  // namespace
}  // namespace sigverdict

int main(int count, char** words) {
  sigverdict::prefer_huge_pages();
  sigverdict::on_notice = sigverdict::print_warning;
  // A closed pipe or a file size limit then shows as a failed write.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGCHLD, SIG_DFL);
  return sigverdict::leave_heap_and_exit(sigverdict::run_command_line(count, words));
}
