#pragma once

#include "model/result.h"

// Every message of a capture by UE, whether or not a rule took it.
namespace sigverdict {

/// Index into Timelines::texts. The first text is empty.
using TextId = std::uint32_t;

struct TimelineEntry {
  Time time{};
  Duration timestamp{};       ///< The frame's own, from the Unix epoch.
  std::vector<Frame> frames;  ///< Their files count from the capture's first input.
  Direction direction = Direction::uplink;
  bool lacks_decode = false;   ///< It has bytes, and there was no room for their decode.
  TextId name = 0;             ///< As in MessageRecord.
  TextId remark = 0;           ///< Its causes, or why it cannot be read.
  TextId near_address = 0;     ///< Of the base station or DU, or for SIP of the UE.
  TextId far_address = 0;      ///< Of the node on the core's side.
  std::vector<TextId> decode;  ///< The indented lines of its whole decode.
};

enum class SubjectKind : std::uint8_t { ue, node, broadcast };

struct Timeline {
  SubjectKind kind = SubjectKind::ue;
  UeIdentity identity;         ///< A node's label is its address.
  std::uint64_t messages = 0;  ///< With those that were left out.
  std::vector<TimelineEntry> entries;
};

struct Timelines {
  std::uint32_t inputs = 1;    ///< How many were read as this one capture.
  std::uint64_t messages = 0;  ///< With those that were left out.
  std::vector<std::string> texts{""};
  std::vector<Timeline> subjects;  ///< In order of their first messages. None is without entries.
};

}  // namespace sigverdict
