#pragma once

#include "dissectors/dissection/draft.h"

namespace sigverdict {

/// Drafts in, signals out, in the same order. What the links have deciphered is dissected meanwhile, by all workers.
class Finisher : public DraftSink {
 public:
  Finisher(Requests& requests, SignalSink& sink) : requests_(requests), sink_(sink) {}

  void on_draft(Draft&& draft) override;
  /// Waits for all drafts, and gives them out.
  void catch_up();

 private:
  void give_out(Draft& draft);
  void finish_nas(const PlainNas& nas, Message& message);
  void finish_sip(const RequestPtr& sip, Message& message);

  Requests& requests_;
  SignalSink& sink_;
  std::deque<Draft> waiting_;
};

/// The warning for a PDU that a dissector did not survive.
Warning crash_warning(Syntax syntax, Frame frame);

}  // namespace sigverdict
