#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace sigverdict {

struct SourceFile {
  std::string path;
  std::string text;
};

/// Replaces the curly quotes, dashes, arrows and odd spaces of text that was pasted from a specification.
std::string plain_punctuation(std::string_view text);

struct SourceRange {
  const SourceFile* file = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;

  std::string_view text() const { return std::string_view(file->text).substr(begin, end - begin); }
  /// Its text with each run of white space made one space.
  std::string one_line() const;
  std::size_t line() const;
  /// "path:line"
  std::string place() const;
};

struct Diagnostic {
  enum class Severity : std::uint8_t { warning, error };
  Severity severity = Severity::error;
  SourceRange range;
  std::string message;

  /// "path:line:column: error: message", then the line with the place marked.
  std::string text() const;
};

class Diagnostics {
 public:
  static constexpr std::size_t most = 20;

  void error(const SourceRange& range, std::string message) {
    add({Diagnostic::Severity::error, range, std::move(message)});
  }
  void warning(const SourceRange& range, std::string message) {
    add({Diagnostic::Severity::warning, range, std::move(message)});
  }

  bool has_errors() const { return errors_ > 0; }
  std::size_t error_count() const { return errors_; }
  const std::vector<Diagnostic>& all() const { return all_; }
  std::string text() const;

 private:
  void add(Diagnostic diagnostic);

  std::vector<Diagnostic> all_;
  std::size_t errors_ = 0;
};

/// "; did you mean 'x'?" for the candidate that is nearest to `name`, or nothing if none is near.
std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates);

}  // namespace sigverdict
