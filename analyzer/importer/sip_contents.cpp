// SIP: a table's headers and SDP, the default contents that they leave, and which request a response answers.
#include <fmt/core.h>

#include "analyzer/authoring/arrow.h"
#include "analyzer/importer/contents.h"
#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

std::string field_name(const std::string& words) { return replaced(lower_case(words), "-", "_"); }

// The field in the latest of the UE's messages that has it. Empty if none can.
std::string last_sdp_of_ue(const Draft& draft, const std::string& field) {
  constexpr std::size_t most_messages = 6;
  std::vector<std::string> latest_first;
  for (auto message = draft.bound.rbegin(); message != draft.bound.rend(); ++message) {
    if (latest_first.size() < most_messages && has_phrase("may_hold_sdp", message->name) &&
        std::ranges::count(latest_first, message->name) == 0)
      latest_first.push_back(message->name);
  }
  std::string value;
  for (auto name = latest_first.rbegin(); name != latest_first.rend(); ++name) {
    const std::string own = fmt::format("{}.sdp.{}", *name, field);
    value = value.empty() ? own : fmt::format("first({}, {})", own, value);
  }
  return value;
}

/// The lines of an SDP body, with the notes below them.
class SdpReader {
 public:
  SdpReader(const Draft& draft, const std::string& text) : draft_(draft), text_(text) {
    const std::optional<Match> first_note = find_phrase("note", text_);
    if (!first_note) return;
    for (const Match& note : all_phrases("note", text_)) notes_[note[1]] = one_line(note[2]);
    text_.resize(first_note->begin);
  }

  Lines checks() {
    while (const std::optional<Match> wrap = find_phrase("sdp_wrap", text_))
      text_.erase(wrap->begin, wrap->end - wrap->begin);
    for (std::string_view rest = text_; !rest.empty();) line(one_line(take_until(rest, '\n')));
    // A note that no line refers to may still ask for something.
    for (const auto& [number, note] : notes_) {
      if (!used_notes_.contains(number)) add(find_phrase("sdp_note", note), note);
    }
    return std::move(lines_);
  }

 private:
  void add(const std::optional<Match>& known, const std::string& source) {
    if (!known) return lines_.push_back(not_understood(Direction::uplink, "SDP: " + source));
    if (known->result == "optional") return;
    std::string result = replaced(replaced(known->result, "$c", format_), "$m", section_);
    while (const std::optional<Match> earlier = find_phrase("earlier_sdp", result)) {
      const std::string value = last_sdp_of_ue(draft_, (*earlier)[1]);
      if (value.empty()) return add(std::nullopt, source);
      result.replace(earlier->begin, earlier->end - earlier->begin, value);
    }
    append(lines_, check_lines(draft_, result, Direction::uplink, "SDP: " + source));
  }

  void line(std::string text) {
    std::vector<std::string> notes;
    for (const Match& reference : take_phrases("sdp_note_reference", text)) {
      for (const Match& number : all_phrases("purpose_number", reference[0])) {
        used_notes_.insert(number[0]);
        notes.push_back(notes_.contains(number[0]) ? notes_[number[0]] : "?");
      }
    }
    take_phrases("sdp_noise", text);
    if (const std::optional<Match> media = find_phrase("sdp_media", text)) section_ = media->result;
    if (const std::optional<Match> codec = find_phrase("sdp_format", text)) format_ = section_ + codec->result;
    for (const std::string& note : notes) {
      const std::optional<Match> known = find_phrase("sdp_note", note);
      // What is not understood may also be an excuse for the line.
      if (!known) return add(known, fmt::format("{} ({})", text, note));
      if (known->result == "optional") return;
    }
    if (text.starts_with("a=fmtp")) {
      for (const Match& parameter : take_phrases("sdp_parameter", text)) add(parameter, parameter[0]);
    }
    add(find_phrase("sdp_line", text), text);
    for (const std::string& note : notes) add(find_phrase("sdp_note", note), note);
  }

  const Draft& draft_;
  std::string text_;
  std::map<std::string, std::string> notes_;
  std::set<std::string> used_notes_;
  std::string section_ = "sdp";
  std::string format_ = "sdp.media.format";
  Lines lines_;
};

class SipContents {
 public:
  SipContents(Draft& draft, const Subject& subject) : draft_(draft), subject_(subject) {}

  void table(const ContentsTable& table) {
    draft_.used_tables.insert(&table);
    std::set<std::string> headers;
    std::string header;
    bool is_settled = false;
    for (const Element& element : table.elements) {
      const bool is_header = element.indent == 0 && !element.name.empty();
      const std::size_t space = is_header ? std::min(element.name.find(' '), element.name.size()) : 0;
      if (is_header) header = element.name.substr(0, space);
      // An earlier table has given this header.
      if (given_.contains(field_name(header))) continue;
      headers.insert(field_name(header));
      // A row may repeat what the header's own row has said to be absent.
      if (is_header) is_settled = has_phrase("settles_header", element.value);
      if (!element.value.empty() && (is_header || !is_settled))
        value(header, one_line(element.name.substr(space)), element);
    }
    given_.merge(headers);
  }

  // The shipped checks of the default message, less those of the fields that the tables give another value.
  void defaults(const std::vector<const ContentsTable*>& tables, const std::string& prose) {
    const Bound& message = subject_.message;
    const std::string kind = fmt::format("{} {}", arrow(message.sender), subject_.kind.name);
    std::string conditions;
    for (const ContentsTable* table : tables) {
      if (!conditions.empty()) break;
      const std::string names = phrase_result("derivation_conditions", table->derivation);
      for (const Match& name : all_phrases("sip_condition", names)) {
        conditions += ' ' + replaced(name[0], " ", "-");
        if (message.sender == Direction::uplink &&
            !has_phrase("known_sip_condition", subject_.kind.name + ' ' + name[0]))
          lines_.push_back(not_understood(message.sender, "the default contents under condition " + name[0]));
      }
    }
    if (draft_.system == System::fourth) conditions += " EPS";
    std::string clauses;
    for (const ContentsTable* table : tables) clauses += ' ' + phrase_result("default_clause", table->derivation);
    const Bound* last = draft_.earlier("<sip.[2-6]\\d\\d");
    const std::string key =
        fmt::format("{} for {} after {} under{}{} : {}", kind, message.answers.empty() ? "-" : message.answers,
                    last != nullptr ? last->stack.back()->name : "-", conditions, clauses, prose);
    for (const Match& row : fitting_rows("sip_default", key)) {
      const std::string result = replaced(row.result, "$r", message.answers);
      for (const Line& line : check_lines(draft_, result, message.sender, "the default contents of this message"))
        add_default(line);
    }
  }

  Lines lines() { return std::move(lines_); }

 private:
  void value(const std::string& header, const std::string& parameter, const Element& element) {
    const Direction sender = subject_.sender();
    const std::string name = parameter.empty() ? header : header + '.' + parameter;
    if (sender == Direction::uplink && has_phrase("sdp_body", element.lines))
      return append(lines_, SdpReader(draft_, element.lines).checks());
    const std::string alias = phrase_result("sip_parameter", name);
    const std::string field = alias.empty()
                                  ? field_name(header) + (parameter.empty() ? "" : '.' + lower_case(parameter))
                                  : replaced(alias, "$h", field_name(header));
    if (!has_phrase("adds_to_header", name))
      replaced_.push_back(field.substr(field.starts_with("contact.expires") ? 8 : 0));
    if (parameter.empty() && has_phrase("optional_header", element.value)) return void(optional_header_ = header);
    if (has_phrase("unchecked_value", element.value)) return;
    const std::optional<Match> known =
        find_phrase("header", fmt::format("{} {} = {}", subject_.kind.name, name, element.value));
    const std::string source = name + ": " + element.value;
    if (!known || !element.condition.empty()) return lines_.push_back(not_understood(sender, source));
    const std::string result = replaced(replaced(known->result, "$f", field), "$h", field_name(header));
    for (Line& line : check_lines(draft_, result, sender, source)) {
      if (header == optional_header_ && !line.fallback.empty())
        line.text = fmt::format("if {} present {{ {} }}", field_name(header), line.text);
      lines_.push_back(std::move(line));
    }
  }

  // Returns whether anything was left out.
  bool add_unless_replaced(const Line& line, Lines& out) const {
    const std::optional<Match> use = find_phrase("use", line.text);
    const auto found = use ? draft_.templates.find((*use)[1]) : draft_.templates.end();
    if (found == draft_.templates.end()) {
      const auto is_replaced = [&](const Match& path) {
        return std::ranges::any_of(replaced_, [&](const std::string& field) {
          return path[0] == field || path[0].starts_with(field + '.') || path[0].ends_with("contact." + field);
        });
      };
      const bool is_left_out = std::ranges::any_of(all_phrases("field_path", line.text), is_replaced);
      if (!is_left_out) out.push_back(line);
      return is_left_out;
    }
    const std::vector<std::string> arguments = split_result(replaced((*use)[2], ",", " ;"));
    Lines inner;
    bool has_lost = false;
    for (const std::string& check : found->second.checks)
      has_lost |=
          add_unless_replaced({with_arguments(check, found->second.parameters, arguments), line.fallback}, inner);
    has_lost ? append(out, inner) : out.push_back(line);
    return has_lost;
  }

  static std::string with_arguments(std::string check, const std::vector<std::string>& parameters,
                                    const std::vector<std::string>& arguments) {
    std::string done;
    while (const std::optional<Match> path = find_phrase("field_path", check)) {
      const std::string root = (*path)[0].substr(0, (*path)[0].find('.'));
      const auto index = static_cast<std::size_t>(std::ranges::find(parameters, root) - parameters.begin());
      const bool is_parameter = index < std::min(parameters.size(), arguments.size()) && check[path->end] != '(';
      done += check.substr(0, path->begin) + (is_parameter ? arguments[index] : root) + (*path)[0].substr(root.size());
      check.erase(0, path->end);
    }
    return done + check;
  }

  void add_default(const Line& line) {
    line.fallback.empty() ? lines_.push_back(line) : void(add_unless_replaced(line, lines_));
  }

  Draft& draft_;
  const Subject& subject_;
  std::set<std::string> given_;
  std::vector<std::string> replaced_;
  std::string optional_header_;  ///< Its parameters are due only if it is there.
  Lines lines_;
};

}  // namespace

Lines sip_checks(Draft& draft, const std::vector<const ContentsTable*>& tables, const Subject& subject,
                 const std::string& prose) {
  SipContents contents(draft, subject);
  for (const ContentsTable* table : tables) contents.table(*table);
  if (!prose.empty() || !tables.empty()) contents.defaults(tables, prose);
  return contents.lines();
}

std::string follow_transactions(Draft& draft, const Bound& message, const std::string& words) {
  const std::string& name = message.stack.back()->name;
  std::vector<Bound>& open = draft.open_requests;
  const auto method_of = [](const Bound& request) { return request.stack.back()->name; };
  if (!is_digit(name.front())) {
    if (name != "ACK") open.push_back(message);
    return {};
  }
  const auto last_open = [&](const std::string& method) {
    return std::find_if(open.rbegin(), open.rend(), [&](const Bound& request) {
      return request.sender != message.sender && (method.empty() || method_of(request) == method);
    });
  };
  const std::string named = phrase_result("answered_method", name + ' ' + words);
  const auto request = last_open(named) != open.rend() ? last_open(named) : last_open("");
  if (request == open.rend()) return {};
  std::string method = method_of(*request);
  if (name.front() != '1') open.erase(std::next(request).base());
  return method;
}

}  // namespace sigverdict::importer
