#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "dissectors/security/key_ring.h"

// What every format of key file is read into. No message in this folder quotes the file: any of it may be a key.
namespace sigverdict::key_formats {

inline constexpr auto absent = std::string_view::npos;

enum class KeyField : std::uint8_t {
  imsi,
  k,
  opc,
  op,
  algorithm,
  op_type,  ///< Says which of the two `op_or_opc`, or a lone `op` or `opc`, is.
  op_or_opc,
  home_network,  ///< With `msin`, in place of `imsi`.
  msin,
};

/// Something for each field.
template <class Item>
class ByField {
 public:
  Item& operator[](KeyField field) { return items_[static_cast<std::size_t>(field)]; }
  const Item& operator[](KeyField field) const { return items_[static_cast<std::size_t>(field)]; }

 private:
  std::array<Item, static_cast<std::size_t>(KeyField::msin) + 1> items_{};
};

inline constexpr std::array key_fields{
    KeyField::imsi,    KeyField::k,         KeyField::opc,          KeyField::op,  KeyField::algorithm,
    KeyField::op_type, KeyField::op_or_opc, KeyField::home_network, KeyField::msin};

struct FieldName {
  KeyField field;
  bool is_second_choice = false;  ///< Where there is a `k` too, "key" is something else.
};

/// The field that a column, member or setting of this name holds: "K (hex)", "supi", "security.opc".
std::optional<FieldName> field_named(std::string_view name);

/// Lower case, without the spaces of any kind, quotes and `="..."` that people and spreadsheets add.
std::string normalise(std::string_view value);

/// One subscriber, not yet checked.
struct Record {
  std::string place;                           ///< "keys.csv, row 2"
  ByField<std::optional<std::string>> values;  ///< Normalised. Unset where the file has no such name.
  bool is_from_table = false;                  ///< A spreadsheet may have damaged it.
};

/// Throws UserError with the place and the cause.
Subscriber checked(const Record& record);

}  // namespace sigverdict::key_formats
