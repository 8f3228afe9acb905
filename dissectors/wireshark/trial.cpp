#include "dissectors/wireshark/trial.h"

extern "C" {
#include <epan/exceptions.h>
}

namespace sigverdict {

void try_in_wireshark(const std::function<void()>& attempt) {
  TRY { attempt(); }  // NOLINT(cert-err52-cpp): Wireshark's exceptions are setjmp and longjmp.
  CATCH_ALL {}
  ENDTRY;
}

void try_dissector(dissector_handle_t dissector, tvbuff_t* bytes, packet_info* packet, proto_tree* tree) {
  const int protocol = dissector_handle_get_protocol_index(dissector);
  const bool was_on = proto_is_protocol_enabled(find_protocol_by_id(protocol));
  proto_set_decoding(protocol, TRUE);
  try_in_wireshark([&] { call_dissector_only(dissector, bytes, packet, tree, nullptr); });
  proto_set_decoding(protocol, was_on);
}

}  // namespace sigverdict
