#pragma once

#include <vector>

#include "dissectors/syntax.h"
#include "model/message.h"

namespace sigverdict {

/// A PDU to dissect. The result depends on nothing else, so any process may do it at any time.
struct Pdu {
  Syntax syntax = Syntax::ngap;
  std::optional<Direction> direction;
  Bytes bytes;

  bool operator==(const Pdu&) const = default;
};

struct Dissection {
  std::vector<Layer> layers;           ///< Empty if the PDU is no known message.
  std::optional<Direction> direction;  ///< If the message itself tells it.
  bool crashed = false;                ///< The dissector crashed or hung on it.
};

/// A PDU's dissection, with those of the PDUs in it that look readable without keys.
struct Dissections {
  Dissection outer;  ///< Empty for NAS, whose outer part is the security header.
  std::vector<std::pair<Pdu, Dissection>> inner;
};

/// Dissects what could not be foreseen: deciphered and reassembled PDUs.
class Dissector {
 public:
  virtual ~Dissector() = default;
  virtual Dissections dissect(const Pdu& pdu) = 0;
};

}  // namespace sigverdict
