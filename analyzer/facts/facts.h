#pragma once

#include <unordered_map>
#include <unordered_set>

#include "analyzer/facts/session_finder.h"
#include "analyzer/facts/sip_state.h"
#include "analyzer/identity/ue_sink.h"
#include "model/flat_map.h"
#include "model/tallies.h"

namespace sigverdict {

/// Adds to each message what was known of its UE just before, learns from it, and hands it to the engine.
class Facts : public UeSink {
 public:
  Facts(const Vocabulary& vocabulary, Tallies& tallies, MessageSink& sink)
      : names_{{vocabulary}}, tallies_(tallies), sink_(sink) {}

  MessagePtr on_signalling(const Ue* ue, Signalling&& signalling) override;
  void on_user_packet(const Place& place, UserPacket&& packet) override;
  void on_gap(const Gap& gap) override;
  void on_time(Time now) override { sink_.on_time(now); }

  Interest interest_in(const Ue& ue) const override;
  bool has_dialog(const Ue& ue, std::string_view call_id) const override;
  void on_id_retired(UeId id) override { sink_.on_ue_forgotten(id); }
  void on_ue_forgotten(const Ue& ue) override;

 private:
  struct State {
    explicit State(const FactNames& names) : facts(names), sip(names) {}

    UeFacts facts;
    SipState sip;
    SessionFinder sessions;
    bool published = false;
    std::optional<LinkId> link;
    Time last_message{};
  };

  State& state_of(const Ue& ue);
  void catch_up_on_loss(const Ue& ue, State& state, const Message& message);
  void add_route(Fields& sip, const Route& route, std::optional<std::int64_t> session) const;
  MessagePtr publish(const Ue& ue, State& state, Message&& message);
  MessagePtr give_out(Message&& message);

  FactNames names_;
  Tallies& tallies_;
  MessageSink& sink_;
  Cells cells_;
  FlatMap<UeKey, std::unique_ptr<State>> states_;
  // When NAS messages were last found missing. A UE learns of it with its next message.
  std::optional<Time> lost_anywhere_;
  std::unordered_map<LinkId, Time> lost_on_link_;
  std::unordered_set<UeId> lost_of_ue_;
  bool has_unreadable_ = false;
};

}  // namespace sigverdict
