#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/fields.h"
#include "model/result.h"

namespace sigverdict {

struct Layer {
  const MessageKind* kind = nullptr;
  Fields fields;
  bool malformed = false;  ///< The dissector gave up part of the way, so fields may be missing.
};

/// The part of a message that lies behind its last layer and cannot be read.
struct Unreadable {
  Strata hides;
  std::string reason;  ///< "ciphered with 128-NEA2, and no key was given"
  std::string advice;
};

enum class UeId : std::uint64_t {};

/// A UE as the engine sees it. Whoever gives messages to UEs keeps it up to date.
struct UeView {
  UeId id{};
  UeIdentity identity;
  Strata visible;  ///< What the capture point shows of this UE now.
};

/// The two nodes that a message of NGAP, S1AP or F1AP passes between.
struct NodeLink {
  LinkId id{};
  std::string ran_address;  ///< Of the base station or DU. Both are empty if the capture has no addresses.
  std::string core_address;
};

/// Where the dissectors have put a message's bytes aside, for the HTML report and the export.
enum class StoredPdus : std::uint64_t { none = UINT64_MAX };

/// One PDU, with what it carries: RRC > 5GMM > 5GSM.
struct Message {
  Time time{};
  std::vector<Frame> frames;  ///< The frame that completes the first copy, then those of other copies.
  Direction direction = Direction::uplink;
  std::vector<Layer> layers;  ///< Outermost first.
  std::optional<Unreadable> unreadable;
  bool relayed = false;                 ///< Not captured itself, but told by another message, with few of its fields.
  std::shared_ptr<const UeView> ue;     ///< Null for broadcast, and for what passes between network nodes.
  std::shared_ptr<const Fields> facts;  ///< What was known of the UE just before this message.
  std::shared_ptr<const NodeLink> link;
  StoredPdus pdus = StoredPdus::none;

  const Layer* layer(const Protocol& protocol) const {
    for (const Layer& candidate : layers) {
      if (candidate.kind->protocol == &protocol) return &candidate;
    }
    return nullptr;
  }
  const Layer* layer(std::string_view protocol) const;
};

using MessagePtr = std::shared_ptr<const Message>;

/// As rules name it: "nr.RRCSetupComplete / 5gmm.ServiceRequest".
std::string stack_name(const Message& message);
/// Its innermost layer as the specification spells it: "REGISTRATION REJECT".
std::string message_words(const Message& message);
/// With its causes: "REGISTRATION REJECT, cause #7, 5GS services not allowed".
std::string describe(const Message& message);
/// The fields of all its layers, as indented lines.
std::string field_lines(const Message& message);

/// Something that may have cost the capture a message.
struct Gap {
  Time time{};
  std::string reason;  ///< "the kernel dropped 12 packets"
  std::optional<Frame> frame;
  std::optional<UeId> ue;              ///< Unset if it may touch any UE.
  std::optional<LinkId> link;          ///< If set, it touches only what passes over this link.
  std::optional<Direction> direction;  ///< Unset if messages of either side may be missing.
  Strata hides;                        ///< What may be missing. Empty for anything.
  std::optional<Time> since;           ///< If it was found out late: the last time at which nothing was missing.
};

/// Takes messages in order of time.
class MessageSink {
 public:
  virtual ~MessageSink() = default;
  virtual void on_message(const MessagePtr& message) = 0;
  /// No message before `now` is still to come.
  virtual void on_time(Time /*now*/) {}
  virtual void on_gap(const Gap& /*gap*/) {}
  /// Whether a run of this UE is open. Such a UE is not forgotten, however long it is idle.
  virtual bool is_waiting_for(UeId /*ue*/) const { return false; }
  /// No further message will be given to this UE.
  virtual void on_ue_forgotten(UeId /*ue*/) {}
};

}  // namespace sigverdict
