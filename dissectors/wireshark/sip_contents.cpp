#include "dissectors/wireshark/sip_contents.h"

#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/sip_equality.h"
#include "dissectors/wireshark/sip_values.h"
#include "dissectors/wireshark/table_text.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

// A header goes on in lines that start with white space (RFC 3261 7.3.1). Empty at the end of the headers.
std::string_view take_header(std::string_view& rest) {
  std::string_view header = take_until(rest, '\n');
  while (!trimmed(header).empty() && (rest.starts_with(' ') || rest.starts_with('\t')))
    header = {header.data(), take_until(rest, '\n').end()};
  return trimmed(header);
}

/// Headers are read from the message's text, since Wireshark lacks many and gives the others in several ways.
class SipContents : public ContentReader {
 public:
  SipContents() {
    for_each_table_row([](std::string_view path) { return path.ends_with("/contents/sip.table"); },
                       [&](const Words& words) { take_row(words); });
    any_header_ = &add_row(nullptr, "header", Shape::text, "");
    add_row(any_header_, "name", Shape::text, "").spec->ignore_case = true;
    body_length_ = add_row(nullptr, "body_length", Shape::number, "").spec;
  }

  const FieldSpec* of(const MessageKind& /*kind*/) override { return &group_; }

  bool can_hold(const MessageKind& kind, std::string_view wireshark_field) override {
    if (wireshark_field.starts_with("sip.Status-")) return kind.response;
    return !kind.response || (wireshark_field != "sip.Method" && wireshark_field != "sip.r-uri");
  }

  void extract(const Protocol& /*protocol*/, const FieldSpec& field) override { keep(field.name); }

  void extract_all() override {
    for (const FieldSpec* header : group_.members) keep(header->name);
  }

  void read(DissectedLayer& layer, Fields& out) override {
    std::string_view rest = as_text(layer.pdu);
    take_until(rest, '\n');
    for (std::string_view value; !(value = take_header(rest)).empty();) {
      const std::string_view name = trimmed(take_until(value, ':'));
      for (const auto& [kept, row] : kept_) {
        if (equal_ignoring_case(kept, name)) add_sip_value(out, row->row, value);
      }
      if (keeps_any_header_) add_any_header(name, trimmed(value), out);
    }
    out.add(*body_length_, std::ssize(rest));
  }

 private:
  struct Row {
    FieldRow row;
    ContentField* spec = nullptr;
  };

  void keep(const std::string& name) {
    keeps_any_header_ |= name == any_header_->spec->name;
    for (const auto& [spelling, row] : headers_) {
      const std::pair<std::string_view, const Row*> header(spelling, row);
      if (row->spec->name == name && std::ranges::count(kept_, header) == 0) kept_.push_back(header);
    }
  }

  void add_any_header(std::string_view name, std::string_view value, Fields& out) const {
    const auto known = headers_.find(lower_case(name));
    const Row* row = known != headers_.end() ? known->second : nullptr;
    // A challenge holds keys on its way to the P-CSCF (TS 24.229 7.2A.1).
    const bool is_secret = row != nullptr && row->row.shape == Shape::credentials;
    const Fields::Open open = out.add(*any_header_->spec, is_secret ? "" : value);
    out.add(*any_header_->spec->members.front(), row != nullptr ? row->spec->other_names.front() : name);
    out.close(open);
  }

  Row& add_row(Row* parent, const std::string& name, Shape shape, std::string selector) {
    ContentField& spec = specs_.emplace_back(name, type_of(shape));
    Row& made = rows_.emplace_back(Row{{.spec = &spec, .shape = shape, .selector = std::move(selector)}, &spec});
    (parent != nullptr ? parent->spec->members : group_.members).push_back(&spec);
    if (parent != nullptr) parent->row.add_part(made.row);
    return made;
  }

  void add_parameters(Row& header, const std::string& name, const std::string& selector) {
    Row& parameter = add_row(&header, name, Shape::text, selector);
    parameter.spec->ignore_case = true;
    add_row(&parameter, "name", Shape::text, "@name").spec->ignore_case = true;
  }

  void add_header(const std::string& name, Shape shape) {
    Row& header = add_row(nullptr, snake_case(name), shape, "");
    headers_[lower_case(name)] = &header;
    header.spec->other_names = {name};
    header.spec->ignore_case = shape != Shape::text;
    if (shape == Shape::text || shape == Shape::cseq) return;
    add_parameters(header, "parameter", ";*");
    if (shape != Shape::name_address && shape != Shape::via) return;
    header.spec->equal = shape == Shape::via ? same_host : same_uri;
    add_row(&header, "host", Shape::text, "@host").spec->equal = same_host;
    add_row(&header, "port", Shape::number, "@port");
    if (shape == Shape::via)
      return void(add_row(&header, "transport", Shape::text, "@transport").spec->ignore_case = true);
    for (const std::string part : {"scheme", "user", "display"}) add_row(&header, part, Shape::text, '@' + part);
    add_parameters(header, "uri_parameter", ";;*");
  }

  void take_row(const Words& words) {
    for (std::size_t i = 2; i < words.size(); ++i) {
      if (words[0] == "headers") {
        add_header(words[i], shape_named(words[1]));
      } else if (words[0] == "compact") {
        headers_[words[i]] = headers_.at(lower_case(words[1]));
      } else if (words[0] == "parameters") {
        std::string_view shape = words[i];
        const std::string name(take_until(shape, ':'));
        add_row(headers_.at(lower_case(words[1])), name, shape.empty() ? Shape::text : shape_named(shape), ';' + name)
            .spec->ignore_case = true;
      } else {
        throw std::logic_error("unknown row " + words[0]);
      }
    }
  }

  ContentField group_ = contents_group();
  std::deque<ContentField> specs_;
  std::deque<Row> rows_;
  std::map<std::string, Row*> headers_;  ///< By their names in lower case, the compact ones too.
  Row* any_header_ = nullptr;
  const FieldSpec* body_length_ = nullptr;
  std::vector<std::pair<std::string_view, const Row*>> kept_;
  bool keeps_any_header_ = false;
};

}  // namespace

std::unique_ptr<ContentReader> make_sip_contents() { return std::make_unique<SipContents>(); }

}  // namespace sigverdict
