#pragma once

#include <map>
#include <unordered_map>

#include "dissectors/capture/spool.h"
#include "dissectors/dissection/message_pdus.h"
#include "model/route.h"
#include "model/timeline.h"

namespace sigverdict {

/// Whom messages are about: a UE, a base station, or all in a cell.
struct Subject {
  SubjectKind kind = SubjectKind::ue;
  UeIdentity identity;
};

/// Its texts hold until the next one is read.
struct RecordedMessage {
  std::size_t subject = 0;
  Time time{};
  Duration timestamp{};
  std::vector<Frame> frames;
  Direction direction = Direction::uplink;
  bool relayed = false;
  StoredPdus pdus = StoredPdus::none;
  std::string_view name;
  std::string_view remark;
  std::string_view near_address;  ///< As in TimelineEntry.
  std::string_view far_address;
  std::uint16_t near_port = 0;
  std::uint16_t far_port = 0;
  Transport transport = Transport::none;
};

/// Every message of a capture and its bytes, on disk. Only at the end is it known whose they are and which of them
/// matter.
class Recording : public MessageSink, public PduStore {
 public:
  Recording();
  Recording& passing_on_to(MessageSink& next) {
    next_ = &next;
    return *this;
  }

  /// A frame's time stamp, where it is not the first one's plus capture time.
  void note_stamp(Frame frame, Duration start_by_its_clock);
  StoredPdus store(const MessagePdus& pdus) override;

  void on_message(const MessagePtr& message) override;
  void on_time(Time now) override;
  void on_gap(const Gap& gap) override;
  bool is_waiting_for(UeId ue) const override;
  void on_ue_forgotten(UeId ue) override;

  /// Joins those that turned out to be one UE. With an identifier, only the messages of UEs that had it are read.
  void finish(std::string_view identifier, Duration first_timestamp);
  /// For frames that counted on through several files.
  void renumber_with(std::function<void(Frame&)> renumber) { renumber_ = std::move(renumber); }
  const std::vector<Subject>& subjects() const { return subjects_; }
  /// The subject of a run or a finding.
  std::optional<std::size_t> find(const UeIdentity& ue, const Boxed<NodeIdentity>& node) const;
  /// In capture order. Throws UserError if the messages could not all be kept.
  void read(const std::function<void(const RecordedMessage&)>& visit);
  MessagePdus pdus_at(StoredPdus place);

 private:
  /// A subject as far as it was known when a message came.
  struct Sender {
    Subject subject;
    std::shared_ptr<const UeView> view;  ///< Null once `subject` is final.
    std::optional<std::size_t> final_subject;
  };

  std::size_t sender_of(const Message& message);
  std::optional<Duration> start_by_clock_of(Frame frame) const;
  std::optional<Spool::Place> keep(std::optional<Spool>& spool, ByteView record);

  MessageSink* next_ = nullptr;
  std::function<void(Frame&)> renumber_;
  std::optional<Spool> messages_;
  std::optional<Spool> pdus_;
  std::string failure_;
  Duration first_timestamp_{};
  std::array<std::unordered_map<std::uint64_t, Duration>, 2> odd_stamps_;  ///< The latest, and those before them.
  std::vector<Sender> senders_;
  std::unordered_map<const UeView*, std::size_t> sender_by_view_;
  std::map<std::pair<SubjectKind, std::string>, std::size_t> sender_by_address_;
  std::vector<Subject> subjects_;
  std::map<std::pair<SubjectKind, std::string>, std::size_t> subject_by_label_;
};

}  // namespace sigverdict
