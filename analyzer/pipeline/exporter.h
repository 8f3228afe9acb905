#pragma once

#include "analyzer/pipeline/recording.h"
#include "reports/reports.h"

namespace sigverdict {

/// The file of --export. Each capture adds its part, also from a process that was forked after this was made.
class Exporter {
 public:
  /// `report` is that of the recording's capture. With `names_files`, a comment says whose frame it is. What goes wrong
  /// is told by write().
  void add(Recording& recording, const Report& report, bool names_files, unsigned workers);

  /// Writes the parts in the order of the report's inputs, whole or not at all. Throws UserError.
  void write(const Report& report, const std::string& path);

 private:
  Spool parts_;
};

}  // namespace sigverdict
