#include "analyzer/importer/document.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include "analyzer/importer/word_reader.h"
#include "model/error.h"
#include "model/strings.h"
#include "model/text_file.h"

namespace sigverdict::importer {
namespace {

constexpr const char* old_word = "an old Word file (.doc), which cannot be read; save it as .docx";

class Zip {
 public:
  Zip(std::string name, std::string_view bytes, std::size_t& unpacked)
      : name_(std::move(name)), unpacked_(unpacked), archive_(archive_read_new(), archive_read_free) {
    archive_read_support_format_zip_seekable(archive_.get());
    if (archive_read_open_memory(archive_.get(), bytes.data(), bytes.size()) != ARCHIVE_OK) fail();
  }

  /// The name of the next member, or nothing at the end.
  std::optional<std::string> next() {
    const int status = archive_read_next_header(archive_.get(), &entry_);
    if (status == ARCHIVE_EOF) return std::nullopt;
    if (status < ARCHIVE_WARN) fail();
    const char* path = archive_entry_pathname(entry_);
    return path != nullptr ? path : "";
  }

  template <typename Sink>
  void unpack(std::size_t most, const Sink& sink) {
    most = std::min(most, max_unpacked_size - unpacked_);
    const auto check = [&](std::size_t size) {
      if (size <= most) return;
      throw UserError(fmt::format("{}: it unpacks to more than {} MiB, or holds a file of more than {} MiB", name_,
                                  max_unpacked_size >> 20, max_file_size >> 20));
    };
    check(static_cast<std::size_t>(archive_entry_size(entry_)));
    std::string buffer(std::size_t{1} << 16, '\0');
    std::size_t size = 0;
    while (const la_ssize_t count = archive_read_data(archive_.get(), buffer.data(), buffer.size())) {
      if (count < 0) fail();
      check(size += static_cast<std::size_t>(count));
      sink(std::string_view(buffer).substr(0, static_cast<std::size_t>(count)));
    }
    unpacked_ += size;
  }

 private:
  [[noreturn]] void fail() const {
    const char* why = archive_error_string(archive_.get());
    throw UserError(fmt::format("{}: the zip is damaged or cut short: {}", name_, trimmed(why != nullptr ? why : "")));
  }

  std::string name_;
  std::size_t& unpacked_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
  archive_entry* entry_ = nullptr;
};

void read_zip(const std::string& name, std::string_view bytes, bool is_inner, std::size_t& unpacked,
              std::vector<Document>& documents) {
  Zip zip(name, bytes, unpacked);
  const std::size_t before = documents.size();
  bool has_old_word = false;
  while (const std::optional<std::string> member = zip.next()) {
    const std::string lower = lower_case(*member);
    has_old_word |= lower.ends_with(".doc");
    if (lower == "word/document.xml") {
      WordReader reader(name);
      zip.unpack(max_file_size, [&](std::string_view xml) { reader.feed(xml); });
      return documents.push_back(reader.finish());
    }
    if (is_inner || !lower.ends_with(".docx") || lower.starts_with("__macosx/") || lower.starts_with("word/")) continue;
    std::string inner;
    zip.unpack(max_file_size, [&](std::string_view piece) { inner += piece; });
    read_zip(name + '/' + plain_text(*member), inner, true, unpacked, documents);
  }
  if (documents.size() > before) return;
  throw UserError(fmt::format("{}: the zip holds {}", name, has_old_word ? old_word : "no Word document (.docx)"));
}

}  // namespace

std::vector<Document> read_documents(const std::string& name, std::string_view bytes) {
  if (bytes.starts_with("\xd0\xcf\x11\xe0")) throw UserError(fmt::format("{}: this is {}", name, old_word));
  if (bytes.starts_with("%PDF"))
    throw UserError(name + ": this is a PDF, which has lost its tables; use the .zip or .docx that 3GPP publishes");
  std::vector<Document> documents;
  if (bytes.starts_with("PK")) {
    std::size_t unpacked = 0;
    read_zip(name, bytes, false, unpacked, documents);
    return documents;
  }
  if (bytes.size() > max_text_size)
    throw UserError(fmt::format("{}: it has more than {} MiB of text", name, max_text_size >> 20));
  const std::string text = decode_text(bytes);
  if (text.find('\0') != std::string::npos) throw UserError(name + ": this is no .docx, .zip or text file");
  documents.push_back(read_text(name, text));
  return documents;
}

std::string plain_text(std::string_view text) {
  constexpr std::pair<std::string_view, std::string_view> signs[] = {
      {"\u00a0", " "},   {"\u2018", "'"},  {"\u2019", "'"},   {"\u201c", "'"},   {"\u201d", "'"},  {"\u2010", "-"},
      {"\u2011", "-"},   {"\u2013", "-"},  {"\u2014", "-"},   {"\u2212", "-"},   {"\u2002", " "},  {"\u2003", " "},
      {"\u2009", " "},   {"\u202f", " "},  {"\u3000", " "},   {"\u200b", ""},    {"\u00ad", ""},   {"\u2026", "..."},
      {"\u2192", "->"},  {"\u2190", "<-"}, {"\uf0e0", "-->"}, {"\uf0df", "<--"}, {"\u2264", "<="}, {"\u2265", ">="},
      {"\u00b1", "+/-"}, {"\uff1a", ":"},  {"\ufeff", ""}};
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (plain.size() > max_cell_size) return plain + " (cut short)";
    const auto byte = static_cast<unsigned char>(text[i]);
    if (byte >= 0xc0) {
      const auto* sign =
          std::ranges::find_if(signs, [&](const auto& row) { return text.substr(i).starts_with(row.first); });
      plain += sign != std::end(signs) ? sign->second : "?";
    } else if ((byte >= ' ' && byte < 0x7f) || byte == '\t' || byte == '\n') {
      // The rule's own texts stand in double quotes.
      plain += byte == '"' ? '\'' : byte == '\\' ? '/' : text[i];
    }
  }
  return plain;
}

}  // namespace sigverdict::importer
