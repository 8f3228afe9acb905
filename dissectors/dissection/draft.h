#pragma once

#include "dissectors/dissection/requests.h"
#include "dissectors/security/nas_messages.h"
#include "model/signal.h"

// What the links hand on: signals whose innermost part is plain text, but may not be dissected yet.
namespace sigverdict {

struct NasProtection {
  std::optional<NasHeader> header;  ///< Unset where only a log's plain copy shows the message.
  bool verified = false;
};

struct PlainNas {
  RequestPtr message;
  RequestPtr whole;  ///< From the container of an initial message (TS 24.501 4.4.6). May be null.
  NasProtection protection;
  Bytes unsplit;  ///< The message with its container, if it has one. `message` lacks it.
};

struct Draft {
  Signal signal;
  std::optional<PlainNas> nas;  ///< For Signalling.
  RequestPtr sip;               ///< For a UserPacket.
};

class DraftSink {
 public:
  virtual ~DraftSink() = default;
  virtual void on_draft(Draft&& draft) = 0;

  void on_signal(Signal&& signal) { on_draft({std::move(signal)}); }
  /// One follows each unit, so it is not wrapped in a draft.
  virtual void on_time(const TimeMark& mark) { on_signal(mark); }
};

}  // namespace sigverdict
