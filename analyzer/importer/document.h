#pragma once

#include <string>
#include <string_view>
#include <vector>

// The first stage: a file becomes paragraphs and tables.
namespace sigverdict::importer {

constexpr std::size_t max_file_size = std::size_t{256} << 20;
constexpr std::size_t max_unpacked_size = std::size_t{1} << 30;  ///< Of all that one file holds.
constexpr std::size_t max_text_size = std::size_t{32} << 20;     ///< Of one document, without its markup.
constexpr std::size_t max_cells = 2'000'000;                     ///< And paragraphs, in one document.
constexpr std::size_t max_cell_size = 8000;                      ///< A longer one is cut, and says so.
constexpr int max_xml_depth = 200;

struct Cell {
  std::string text;        ///< Its paragraphs are lines.
  std::size_t column = 0;  ///< Where it begins in the table's grid.
};
using Cells = std::vector<Cell>;

/// A paragraph, or a table if it has rows.
struct Part {
  std::string text;
  bool is_heading = false;
  std::vector<Cells> rows;
};

struct Document {
  std::string name;
  std::vector<Part> parts;
};

/// A .docx, a .zip of them, or text. Throws UserError.
std::vector<Document> read_documents(const std::string& name, std::string_view bytes);

/// A table that was pasted has a tab before each cell, a tab between cells, or a bar after each.
Document read_text(const std::string& name, std::string_view text);

/// Printable ASCII, with tabs and line ends.
std::string plain_text(std::string_view text);

}  // namespace sigverdict::importer
