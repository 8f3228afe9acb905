#pragma once

#include <expat.h>

#include <memory>

#include "analyzer/importer/document.h"

namespace sigverdict::importer {

/// Reads word/document.xml piece by piece, for it may be far larger than its text. Throws UserError.
class WordReader {
 public:
  explicit WordReader(std::string name);
  WordReader(const WordReader&) = delete;

  void feed(std::string_view xml, bool is_last = false);
  Document finish();

 private:
  void open(std::string_view element, const char** attributes);
  void open_in_table(std::string_view element, std::string_view value);
  void close(std::string_view element);
  void end_paragraph();
  void add(std::string_view text);
  void refuse(std::string why);

  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  Document document_;
  std::string refusal_;
  std::string paragraph_;
  int depth_ = 0;
  int skipped_from_ = 0;  ///< The depth of the element that is being left out, or 0.
  int tables_ = 0;
  std::size_t column_ = 0;
  std::size_t span_ = 1;
  std::size_t text_size_ = 0;
  std::size_t cells_ = 0;
  bool in_run_ = false;
  bool in_text_ = false;
  bool is_hidden_ = false;
  bool is_heading_ = false;
  bool in_row_properties_ = false;
  bool is_row_deleted_ = false;
};

}  // namespace sigverdict::importer
