#include "analyzer/importer/word_reader.h"

#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

std::string_view attribute(const char** attributes, std::string_view name) {
  for (; *attributes != nullptr; attributes += 2) {
    if (local_name(attributes[0]) == name) return attributes[1];
  }
  return {};
}

// Tracked deletions, the former properties of what was changed, and drawings with their text boxes.
bool is_left_out(std::string_view element) {
  return element == "del" || element == "moveFrom" || element.ends_with("PrChange") || element == "drawing" ||
         element == "pict" || element == "object" || element == "AlternateContent";
}

std::size_t grid_count(std::string_view value) {
  constexpr std::int64_t widest = 1000;
  return static_cast<std::size_t>(std::clamp<std::int64_t>(parse_integer(value).value_or(1), 0, widest));
}

}  // namespace

WordReader::WordReader(std::string name)
    : parser_(XML_ParserCreate(nullptr), XML_ParserFree), document_{std::move(name), {}} {
  XML_SetUserData(parser_.get(), this);
  XML_SetElementHandler(
      parser_.get(),
      [](void* self, const char* element, const char** attributes) {
        static_cast<WordReader*>(self)->open(local_name(element), attributes);
      },
      [](void* self, const char* element) { static_cast<WordReader*>(self)->close(local_name(element)); });
  XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int size) {
    auto* reader = static_cast<WordReader*>(self);
    if (reader->in_text_) reader->add({text, static_cast<std::size_t>(size)});
  });
  XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* self, const char*, const char*, const char*, int) {
    static_cast<WordReader*>(self)->refuse("its XML declares a document type, which no Word file does");
  });
}

void WordReader::refuse(std::string why) {
  if (refusal_.empty()) refusal_ = std::move(why);
  XML_StopParser(parser_.get(), XML_FALSE);
}

void WordReader::feed(std::string_view xml, bool is_last) {
  if (XML_Parse(parser_.get(), xml.data(), static_cast<int>(xml.size()), is_last ? 1 : 0) == XML_STATUS_OK) return;
  if (refusal_.empty()) {
#if XML_MAJOR_VERSION == 2 && XML_MINOR_VERSION < 9
    const auto octet = XML_GetCurrentByteIndex(parser_.get());
#else
    const auto octet = XML_GetCurrentByteIndex64(parser_.get());
#endif
    refusal_ =
        fmt::format("its XML is damaged at octet {}: {}", octet, XML_ErrorString(XML_GetErrorCode(parser_.get())));
  }
  throw UserError(document_.name + ": " + refusal_);
}

Document WordReader::finish() {
  feed({}, true);
  return std::move(document_);
}

void WordReader::add(std::string_view text) {
  if (is_hidden_ || skipped_from_ != 0) return;
  text_size_ += text.size();
  if (text_size_ > max_text_size) return refuse(fmt::format("it has more than {} MiB of text", max_text_size >> 20));
  paragraph_ += text;
}

void WordReader::open(std::string_view element, const char** attributes) {
  if (++depth_ > max_xml_depth) return refuse(fmt::format("its XML nests more than {} deep", max_xml_depth));
  if (skipped_from_ != 0 || !refusal_.empty()) return;
  const std::string_view value = attribute(attributes, "val");
  if (element == "r") {
    in_run_ = true;
  } else if (element == "t") {
    in_text_ = true;
  } else if (is_left_out(element)) {
    is_row_deleted_ |= in_row_properties_ && element == "del";
    skipped_from_ = depth_;
  } else if (element == "pStyle") {
    is_heading_ = starts_ignoring_case(value, "heading");
  } else if (!in_run_) {
    open_in_table(element, value);
  } else if (element == "vanish" || element == "strike" || element == "dstrike") {
    is_hidden_ |= value != "0" && value != "false" && value != "off";
  } else if (element == "sym") {
    add(phrase_result("symbol", attribute(attributes, "char")));
  } else if (element == "tab" || element == "br" || element == "noBreakHyphen") {
    add(element == "tab" ? "\t" : element == "br" ? "\n" : "-");
  }
}

// A table inside a cell is read as that cell's text.
void WordReader::open_in_table(std::string_view element, std::string_view value) {
  if (element == "tbl" && ++tables_ == 1) document_.parts.emplace_back();
  if ((element == "p" || element == "tc" || element == "tr" || element == "tbl") && ++cells_ > max_cells)
    return refuse(fmt::format("it has more than {} paragraphs and cells", max_cells));
  if (tables_ != 1) return;
  std::vector<Cells>& rows = document_.parts.back().rows;
  if (element == "tr") {
    rows.emplace_back();
    column_ = 0;
    is_row_deleted_ = false;
  } else if (element == "trPr") {
    in_row_properties_ = true;
  } else if (element == "gridBefore") {
    column_ = grid_count(value);
  } else if (element == "gridSpan") {
    span_ = grid_count(value);
  } else if (element == "tc" && !rows.empty()) {
    rows.back().push_back({{}, column_});
    span_ = 1;
  }
}

void WordReader::end_paragraph() {
  const std::string text = plain_text(std::exchange(paragraph_, {}));
  const bool is_heading = std::exchange(is_heading_, false);
  if (trimmed(text).empty()) return;
  if (tables_ == 0) return document_.parts.push_back({one_line(text), is_heading, {}});
  std::vector<Cells>& rows = document_.parts.back().rows;
  if (rows.empty() || rows.back().empty()) return;
  std::string& cell = rows.back().back().text;
  if (cell.size() <= max_cell_size) cell = plain_text(cell.empty() ? text : cell + '\n' + text);
}

void WordReader::close(std::string_view element) {
  const int depth = depth_--;
  if (skipped_from_ != 0 || !refusal_.empty()) {
    if (skipped_from_ == depth) skipped_from_ = 0;
  } else if (element == "t") {
    in_text_ = false;
  } else if (element == "r") {
    in_run_ = is_hidden_ = false;
  } else if (element == "p") {
    end_paragraph();
  } else if (element == "trPr") {
    in_row_properties_ = false;
  } else if (element == "tbl" && !in_run_) {
    tables_ = std::max(tables_ - 1, 0);
  } else if (element == "tc" && tables_ == 1) {
    column_ += span_;
  } else if (element == "tr" && tables_ == 1 && is_row_deleted_ && !document_.parts.back().rows.empty()) {
    document_.parts.back().rows.pop_back();
  }
}

}  // namespace sigverdict::importer
