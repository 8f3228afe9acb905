#pragma once

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Qualcomm's log 0xB821 of NR RRC messages, which QCSuper passes on as it is.
class QualcommNrLog {
 public:
  explicit QualcommNrLog(UnitSink& sink) : sink_(sink) {}

  /// False if it is not such a record.
  bool add(ByteView record, Origin origin);

 private:
  UnitSink& sink_;
  Bytes segments_;      ///< Of a message that is still to end.
  Bytes last_segment_;  ///< With its header, to tell a doubled packet.
};

}  // namespace sigverdict
