#pragma once

#include "dissectors/byte_writer.h"
#include "dissectors/dissection.h"

// The bytes behind a message. Only the HTML report and the export need them, so they are kept only on request.
namespace sigverdict {

/// NAS or SIP as it reads after deciphering.
struct PlainPdu {
  Pdu pdu;
  std::uint32_t position = 0;  ///< Among the carrier's NAS PDUs.
};

struct MessagePdus {
  std::uint64_t carrier_number = 0;  ///< Messages in a row that came in one PDU have the same.
  bool may_hold_keys = false;        ///< Of the outermost carrier.
  std::vector<Pdu> carriers;         ///< Outermost first. RRC is deciphered, and F1AP around it is not.
  std::vector<Pdu> sent_nas;         ///< As the innermost carrier holds them.
  std::vector<PlainPdu> plain;
};

void write_pdus(ByteWriter& writer, const std::vector<Pdu>& pdus);
std::vector<Pdu> read_pdus(ByteReader& reader);

Bytes pack_pdus(const MessagePdus& pdus);
MessagePdus unpack_pdus(ByteView bytes);

/// Puts a PDU into a hidden field of its outermost layer, where it passes through the links.
void attach_pdu(const Pdu& pdu, Dissections& dissections);

/// The PDUs that are attached to its layers, and the NAS in them.
MessagePdus attached_pdus(const Message& message);

class PduStore {
 public:
  virtual ~PduStore() = default;
  virtual StoredPdus store(const MessagePdus& pdus) = 0;
};

}  // namespace sigverdict
