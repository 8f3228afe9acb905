#include "dissectors/wireshark/registry.h"

#include <epan/value_string.h>

#include "model/strings.h"

namespace sigverdict {

header_field_info* find_field(std::string_view wanted) {
  std::string name(wanted);
  if (header_field_info* field = proto_registrar_get_byname(name.c_str())) return field;
  if (!name.starts_with("nas_") && !name.starts_with("nas-")) return nullptr;
  name[3] = name[3] == '_' ? '-' : '_';
  return proto_registrar_get_byname(name.c_str());
}

std::vector<const header_field_info*> registered_fields(const std::string& protocol) {
  std::vector<const header_field_info*> fields;
  const int id = proto_get_id_by_filter_name(protocol.c_str());
  if (id < 0) return fields;
  void* cookie = nullptr;
  for (const header_field_info* field = proto_get_first_protocol_field(id, &cookie); field != nullptr;
       field = proto_get_next_protocol_field(id, &cookie))
    fields.push_back(field);
  return fields;
}

std::vector<std::pair<std::int64_t, std::string>> described_values(const header_field_info& field) {
  std::vector<std::pair<std::int64_t, std::string>> values;
  const bool is_list = (field.display & FIELD_DISPLAY_E_MASK) != BASE_CUSTOM &&
                       (field.display & (BASE_RANGE_STRING | BASE_VAL64_STRING | BASE_UNIT_STRING)) == 0;
  if (field.strings == nullptr || field.type < FT_UINT8 || field.type > FT_UINT32 || !is_list) return values;
  const value_string* entry = (field.display & BASE_EXT_STRING) != 0
                                  ? VALUE_STRING_EXT_VS_P(static_cast<const value_string_ext*>(field.strings))
                                  : static_cast<const value_string*>(field.strings);
  for (; entry->strptr != nullptr; ++entry) values.emplace_back(entry->value, entry->strptr);
  return values;
}

bool holds_keys(std::string_view field) {
  const std::string name = lower_case(field);
  for (const char* word :
       {"securitykey", "nexthop", "_key", "encryptionkey", "protectionkey", "sip.auth.ck", "sip.auth.ik",
        "-authenticate", "sip.msg_hdr", "sdp.crypto", "key_star", "keystar", "key_enodeb", "key_gnodeb"}) {
    if (name.find(word) != std::string::npos && name.find("key_set") == std::string::npos) return true;
  }
  return name == "sip.auth";
}

}  // namespace sigverdict
