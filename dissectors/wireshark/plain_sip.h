#pragma once

#include "dissectors/wireshark/field_table.h"
#include "model/fields.h"

namespace sigverdict {

/// The tables ask Wireshark only for the text of SIP's headers, but it takes each of them apart as well, which is most
/// of its work. So a message in the plainest form is cut into its lines here, with the same result. That form is
/// printable ASCII, one header a line under its full name, and no body but SDP. All else is left to Wireshark.
class PlainSipReader {
 public:
  explicit PlainSipReader(const FieldTable& table);

  /// Adds the fields of the first line and of the headers, and returns the body. Nothing if the form is another; `out`
  /// may then hold a part.
  std::optional<std::string_view> read(std::string_view message, Fields& out) const;

 private:
  using Rows = std::vector<const FieldRow*>;
  struct Header {
    std::string name;
    Rows rows;
  };

  Rows& rows_of(std::string_view wireshark_name);
  const Header* find(std::string_view name) const;
  bool read_first_line(std::string_view line, Fields& out) const;

  const Protocol& sip_;
  Rows method_;
  Rows uri_;
  Rows status_;
  Rows status_line_;
  std::vector<std::vector<Header>> headers_;  ///< By the length of their names.
};

}  // namespace sigverdict
