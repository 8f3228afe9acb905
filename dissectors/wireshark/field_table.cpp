#include "dissectors/wireshark/field_table.h"

#include <stdexcept>

#include "dissectors/wireshark/sip_equality.h"
#include "dissectors/wireshark/table_text.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

// "RRCSetup" gives "rrcSetup".
std::string lower_camel(std::string name) {
  for (std::size_t i = 0; i < name.size() && is_upper(name[i]); ++i) {
    if (i > 0 && is_lower(name[i + 1])) break;
    name[i] = to_lower(name[i]);
  }
  return name;
}

// "PDUSessionReleaseRequest" gives "PDU SESSION RELEASE REQUEST".
std::string upper_words(const std::string& name) {
  std::string words;
  for (std::size_t i = 0; i < name.size(); ++i) {
    if (i > 0 && is_upper(name[i]) && (is_lower(name[i - 1]) || is_lower(name[i + 1]))) words += ' ';
    words += to_upper(name[i]);
  }
  return words;
}

void add_rivals(const std::vector<MessageKind*>& kinds, const std::vector<MessageKind*>& rivals) {
  for (MessageKind* kind : kinds) kind->rivals.insert(kind->rivals.end(), rivals.begin(), rivals.end());
}

class TableParser {
 public:
  explicit TableParser(FieldTable& table) : table_(table) {}

  void parse_row(const Words& words) {
    const std::string& row = words[0];
    if (row == "stratum") return add_stratum(words);
    if (row == "protocol" || row == "facts" || row == "template") return start_section(words);
    if (template_ != nullptr) return template_->push_back(words);
    if (row == "field") return add_field(words);
    if (row == "like") return copy_template(words.at(1), words.at(2));
    if (row == "values") return add_values(words);
    if (row == "cause") return add_cause(words);
    if (row == "up" || row == "down" || row == "both") return add_messages(words);
    if (row == "more") return add_more_messages(words);
    if (row == "released") return mark_released(words);
    if (row == "equality") return set_equality(words);
    if (row == "numbered") return add_numbered(std::stoi(words.at(1)), std::stoi(words.at(2)));
    if (row == "group") return add_group(words);
    if (row == "exchange") return add_exchange(words);
    if (row == "rivals") return add_rivals(kinds(words, 1), kinds(words, 1));
    if (row == "precedes") return add_rivals(kinds(words.at(1)), kinds(words.at(2)));
    if (row == "problem") return markers_->problem_fields.push_back(words.at(1));
    set_property(words);
  }

 private:
  void set_property(const Words& words) {
    const std::string& row = words[0];
    if (row == "element") {
      element_pattern_ = words.at(1);
    } else if (row == "type") {
      markers_->type_field = words.at(1);
    } else if (row == "spelling") {
      spell_upper_ = true;
    } else if (row == "words") {
      kinds(words.at(1)).at(0)->words = words.at(2);
    } else if (row == "carrier") {
      for (MessageKind* kind : kinds(words, 1)) kind->carrier = true;
    } else if (row == "status") {
      kinds(words.at(1)).at(0)->status = true;
    } else if (row == "relayed") {
      for (MessageKind* kind : kinds(words, 2)) kind->relayed_by = table_.vocabulary.find_stratum(words[1])->bit;
    } else if (row == "label") {
      rows_.at(words.at(1)).spec->label = words.at(2);
    } else if (row == "key") {
      for (std::size_t i = 1; i < words.size(); ++i) protocol_->exchange_key.push_back(&(*root_)[words[i]]);
    } else {
      throw std::logic_error("unknown row " + row);
    }
  }

  void add_stratum(const Words& words) {
    std::deque<Stratum>& strata = table_.vocabulary.strata;
    const auto role = static_cast<Stratum::Role>(position_in("essential carrier leg", words.at(2)));
    strata.push_back({words[1], role, Strata::nth(strata.size()), words.at(3), words.back() == "nodes"});
  }

  void start_section(const Words& words) {
    template_ = words[0] == "template" ? &templates_[words.at(1)] : nullptr;
    if (words[0] == "template" || (protocol_ != nullptr && words.size() == 2 && words[1] == protocol_->name)) return;
    if (protocol_ != nullptr) closed_[protocol_->name] = {protocol_, markers_, std::move(rows_), element_pattern_};
    if (words[0] == "facts") {
      protocol_ = nullptr;
      root_ = &table_.vocabulary.facts;
      root_->name = "ue";
      root_->context = true;
      rows_.clear();
    } else if (words.size() == 2) {
      std::tie(protocol_, markers_, rows_, element_pattern_) = std::move(closed_.at(words[1]));
      root_ = &protocol_->fields;
      spell_upper_ = element_pattern_.empty();
    } else {
      protocol_ = &table_.vocabulary.protocols.emplace_back();
      protocol_->name = protocol_->fields.name = words[1];
      protocol_->stratum = table_.vocabulary.find_stratum(words[2]);
      root_ = &protocol_->fields;
      markers_ = &table_.markers.emplace_back(MessageMarkers{protocol_});
      element_pattern_.clear();
      spell_upper_ = false;
      rows_.clear();
    }
  }

  MessageKind& add_kind(const std::string& name, std::optional<Direction> direction) {
    return protocol_->kinds.emplace_back(MessageKind{.index = table_.vocabulary.kind_count++,
                                                     .protocol = protocol_,
                                                     .name = name,
                                                     .words = spell_upper_ ? upper_words(name) : name,
                                                     .direction = direction});
  }

  static std::optional<Direction> direction_named(std::string_view word) {
    if (word == "up") return Direction::uplink;
    if (word == "down") return Direction::downlink;
    return std::nullopt;
  }

  std::string element_of(std::string name) const {
    std::ranges::replace(name, '-', '_');
    std::string element = element_pattern_;
    const std::size_t open = element.find('{');
    const std::size_t length = element.find('}') + 1 - open;
    return element.replace(open, length, element.substr(open, length) == "{camel}" ? lower_camel(name) : name);
  }

  void add_messages(const Words& words) {
    for (std::size_t i = 1; i < words.size(); ++i) {
      std::string_view marker = words[i];
      const MessageKind& kind = add_kind(std::string(take_until(marker, '=')), direction_named(words[0]));
      if (marker.empty() && !element_pattern_.empty() && kind.name != "Other") {
        markers_->elements.push_back({element_of(kind.name), &kind});
      } else if (!marker.empty() && !marker.starts_with("0x")) {
        markers_->elements.push_back({std::string(marker), &kind});
      }
      while (marker.starts_with("0x")) {
        std::string_view entry = take_until(marker, ',');
        const std::int64_t code = parse_integer(take_until(entry, ':').substr(2), 16).value();
        markers_->codes.push_back({code, &kind, entry.empty() ? kind.direction : direction_named(entry)});
      }
    }
  }

  // Rules of the first release know these as Other, which goes on to stand for them.
  void add_more_messages(const Words& words) {
    std::vector<const MessageKind*>& others = protocol_->groups["Other"];
    if (others.empty()) others.push_back(protocol_->find("Other"));
    for (std::size_t i = 2; i < words.size(); ++i) {
      const std::string name = words[i].substr(0, words[i].find('='));
      if (protocol_->find(name) == nullptr) add_messages({words[1], words[i]});
      others.push_back(protocol_->find(name));
    }
  }

  void mark_released(const Words& words) {
    for (std::size_t i = 1; i < words.size(); ++i) rows_.at(words[i]).spec->yields = false;
  }

  void set_equality(const Words& words) {
    const bool is_uri = position_in("uri host", words.at(1)) == 0;
    for (std::size_t i = 2; i < words.size(); ++i) rows_.at(words[i]).spec->equal = is_uri ? same_uri : same_host;
  }

  void add_numbered(int first, int last) {
    for (int code = first; code <= last; ++code) {
      MessageKind& kind = add_kind(std::to_string(code), std::nullopt);
      kind.response = true;
      markers_->codes.push_back({code, &kind});
    }
  }

  // "A,B", a group, or a range of numbered messages.
  std::vector<MessageKind*> kinds(std::string_view names) {
    std::vector<MessageKind*> found;
    while (!names.empty()) {
      const std::string_view name = take_until(names, ',');
      const std::size_t dots = name.find("..");
      const auto group = protocol_->groups.find(name);
      const std::size_t before = found.size();
      for (MessageKind& kind : protocol_->kinds) {
        const bool in_range = dots != std::string_view::npos && is_digit(kind.name[0]) &&
                              kind.name >= name.substr(0, dots) && kind.name <= name.substr(dots + 2);
        const bool in_group = group != protocol_->groups.end() && std::ranges::count(group->second, &kind) > 0;
        if (kind.name == name || in_range || in_group) found.push_back(&kind);
      }
      if (found.size() == before) throw std::logic_error("unknown message " + std::string(name));
    }
    return found;
  }

  std::vector<MessageKind*> kinds(const Words& words, std::size_t first) {
    return kinds(joined(Words(words.begin() + static_cast<std::ptrdiff_t>(first), words.end()), ","));
  }

  void add_group(const Words& words) {
    const std::vector<MessageKind*> members = kinds(words, 2);
    std::vector<const MessageKind*>& group = protocol_->groups[words.at(1)];
    group.insert(group.end(), members.begin(), members.end());
  }

  void add_exchange(const Words& words) {
    const std::vector<MessageKind*> outcomes = kinds(words, 2);
    for (MessageKind* request : kinds(words.at(1))) request->outcomes.assign(outcomes.begin(), outcomes.end());
    for (MessageKind* outcome : outcomes) outcome->response = true;
    add_rivals(outcomes, outcomes);
  }

  void add_field(const Words& words) {
    const std::string& path = words.at(1);
    const std::size_t dot = path.rfind('.');
    const Entry parent = dot == std::string::npos ? Entry{root_} : rows_.at(path.substr(0, dot));
    FieldSpec& spec = parent.spec->children.emplace_back();
    FieldRow& row = table_.rows.emplace_back(FieldRow{protocol_, &spec, parent.row});
    rows_[path] = {&spec, &row};

    std::string_view flags = words.at(2);
    row.shape = shape_named(take_until(flags, ','));
    spec.yields = true;
    if (row.shape == Shape::uri || row.shape == Shape::name_address) spec.equal = same_uri;
    if (row.shape == Shape::address || row.shape == Shape::via) spec.equal = same_host;
    spec.name = path.substr(dot + 1);
    spec.type = type_of(row.shape);
    spec.context = parent.spec->context;
    while (!flags.empty()) {
      const std::string_view flag = take_until(flags, ',');
      bool* const properties[] = {&spec.ignore_case, &spec.context, &spec.cause,
                                  &spec.hidden,      &spec.context, &row.anywhere};
      *properties[position_in("anycase context cause hidden certain anywhere", flag)] = flag != "certain";
    }
    for (std::size_t i = 3; i < words.size(); ++i) add_source(row, parent.row, words[i]);
  }

  static void add_source(FieldRow& row, FieldRow* parent, const std::string& source) {
    if (source[0] == ';' || source[0] == '@') {
      row.selector = source;
      parent->add_part(row);
    } else if (source[0] == '^') {
      row.sources.push_back({FieldSource::Extent::holder, source.substr(1)});
    } else if (source[0] == '>') {
      row.sources.push_back({FieldSource::Extent::onwards, source.substr(1)});
    } else {
      row.sources.push_back({FieldSource::Extent::itself, source});
    }
  }

  void copy_template(const std::string& path, const std::string& name) {
    for (Words words : templates_.at(name)) {
      words.at(1) = path + '.' + words[1];
      parse_row(words);
    }
  }

  void add_values(const Words& words) {
    std::int64_t number = 0;
    for (std::size_t i = 2; i < words.size(); ++i, ++number) {
      std::string_view name = words[i];
      if (name.find('=') != std::string_view::npos) number = parse_integer(take_until(name, '=')).value();
      rows_.at(words[1]).spec->values.push_back({number, std::string(name), std::string(name)});
    }
  }

  void add_cause(const Words& words) {
    rows_.at(words.at(1)).spec->values.push_back({std::stoi(words.at(2)), snake_case(words.at(3)), words[3]});
  }

  struct Entry {
    FieldSpec* spec = nullptr;
    FieldRow* row = nullptr;
  };

  FieldTable& table_;
  Protocol* protocol_ = nullptr;
  MessageMarkers* markers_ = nullptr;
  FieldSpec* root_ = nullptr;
  std::map<std::string, Entry> rows_;
  /// By name: what a later file needs to reopen a protocol.
  std::map<std::string, std::tuple<Protocol*, MessageMarkers*, std::map<std::string, Entry>, std::string>> closed_;
  std::map<std::string, std::vector<Words>> templates_;
  std::vector<Words>* template_ = nullptr;
  std::string element_pattern_;
  bool spell_upper_ = false;
};

}  // namespace

Shape shape_named(std::string_view name) {
  return static_cast<Shape>(position_in(
      "group number text bytes bits address plmn plmn_digits octet octet_pair part_body uri name_address via tokens "
      "credentials cseq reason_phrase bracketed rtpmap seconds leading_number formats",
      name));
}

FieldType type_of(Shape shape) {
  switch (shape) {
    case Shape::seconds: return FieldType::duration;
    case Shape::group: return FieldType::group;
    case Shape::number:
    case Shape::leading_number:
    case Shape::bits:
    case Shape::octet:
    case Shape::octet_pair: return FieldType::number;
    case Shape::bytes:
    case Shape::plmn: return FieldType::bytes;
    default: return FieldType::text;
  }
}

FieldTable& field_table() {
  static FieldTable table;
  if (table.rows.empty()) {
    TableParser parser(table);
    for_each_table_row([](std::string_view path) { return path.find("/contents/") == std::string_view::npos; },
                       [&](const Words& words) { parser.parse_row(words); });
  }
  return table;
}

}  // namespace sigverdict
