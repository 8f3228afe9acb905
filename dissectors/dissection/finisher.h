#pragma once

#include "dissectors/dissection/draft.h"
#include "dissectors/dissection/message_pdus.h"

namespace sigverdict {

/// Drafts in, signals out, in the same order. What the links have deciphered is dissected meanwhile, by all workers.
class Finisher : public DraftSink {
 public:
  /// With a `store`, each message's bytes go there. Its pool must then attach them to their layers.
  Finisher(Requests& requests, SignalSink& sink, PduStore* store = nullptr)
      : requests_(requests), sink_(sink), store_(store) {}

  void on_draft(Draft&& draft) override;
  void on_time(const TimeMark& mark) override;
  /// Waits for all drafts, and gives them out.
  void catch_up();

 private:
  struct Entry {
    explicit Entry(Draft&& given) : draft(std::move(given)) {}

    Draft draft;
    /// Nearly each message has one behind it, which is too small for an entry of its own.
    std::optional<TimeMark> then;
  };

  bool is_ready(const Draft& draft);
  void give_out_oldest();
  void give_out(Draft& draft);
  void finish_nas(const PlainNas& nas, Message& message);
  void finish_sip(const RequestPtr& sip, Message& message);
  void store_pdus(const Draft& draft, Message& message);

  Requests& requests_;
  SignalSink& sink_;
  PduStore* store_;
  std::deque<Entry> waiting_;
  /// Of the last message that was stored.
  struct {
    Frame frame;
    Bytes bytes;
    std::uint64_t number = 0;
    std::uint32_t position = 0;
  } carrier_;
};

/// The warning for a PDU that a dissector did not survive.
Warning crash_warning(Syntax syntax, Frame frame);

}  // namespace sigverdict
