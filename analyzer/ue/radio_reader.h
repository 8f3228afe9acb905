#pragma once

#include "analyzer/ue/core_reader.h"
#include "dissectors/transport/ip_stack.h"

namespace sigverdict {

/// Gives what was captured on the radio side to its connections: MAC, F1, simulated radio links and logs.
class RadioReader : private UnitSink {
 public:
  RadioReader(Tracking& tracking, NasReader& nas, CoreReader& core)
      : tracking_(tracking), nas_(nas), core_(core), connections_(tracking.registry), user_plane_(*this) {}

  void read_rrc(Unit& unit);
  void read_rlc(const Unit& unit);
  void read_f1ap(Unit& unit);
  void read_logged_nas(Unit& unit);

  /// The one UE that logs are about. Null if the capture has no log.
  UePtr logged_ue() const { return logs_[0] ? logs_[0]->ue : logs_[1] ? logs_[1]->ue : nullptr; }
  ConnectionPtr log_connection(Interface interface, Time now);

  void expire(Time now);

 private:
  void on_unit(Unit unit) override;
  void on_skipped(std::string_view reason, Frame frame) override { tracking_.tallies.skip(reason, frame); }

  ConnectionPtr connection_of(const Origin& origin, bool starts);
  void read_pdcp(const ConnectionPtr& connection, RadioBearers::BearerId bearer, ByteView pdu, const Origin& origin,
                 const Layer* f1ap);
  void accept_rrc(const ConnectionPtr& connection, const Pdu& pdu, Dissections& dissections, const Origin& origin,
                  const Layer* f1ap);
  void add_unreadable(const ConnectionPtr& connection, const Origin& origin, Unreadable why);
  void follow_identity(const ConnectionPtr& connection, const Layer& rrc, const Origin& origin);
  void take_over(const ConnectionPtr& connection, const ConnectionPtr& former);

  Tracking& tracking_;
  NasReader& nas_;
  CoreReader& core_;
  ConnectionTable connections_;
  std::array<ConnectionPtr, 2> logs_;  ///< Of RRC and of NAS.
  IpStack user_plane_;
  ConnectionPtr on_air_;  ///< Whose packet `user_plane_` is reading.
};

Rat rat_of(Syntax syntax);

}  // namespace sigverdict
