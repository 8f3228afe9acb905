#include "analyzer/pipeline/exporter.h"

#include <fmt/core.h>
#include <unistd.h>

#include "analyzer/pipeline/verdict_comments.h"
#include "dissectors/capture/exported_packets.h"
#include "dissectors/dissection/revealer.h"
#include "dissectors/wireshark/whole_tree.h"
#include "model/error.h"
#include "reports/summary.h"

namespace sigverdict {
namespace {

/// The records of the shared spool. Each starts with its kind and the process that wrote it.
enum class Piece : std::uint8_t {
  blocks,
  end,      ///< With the path of an input.
  failure,  ///< With what went wrong.
};

void add_piece(Spool& parts, Piece kind, ByteView content) {
  ByteWriter out;
  out.number(static_cast<std::uint8_t>(kind), 1);
  out.number(static_cast<std::uint64_t>(getpid()), 4);
  out.append(content);
  parts.add(out.bytes());
  parts.flush();
}

Route route_of(const RecordedMessage& message) {
  const Endpoint near{IpAddress::parse(message.near_address).value_or(IpAddress()), message.near_port};
  const Endpoint far{IpAddress::parse(message.far_address).value_or(IpAddress()), message.far_port};
  return message.direction == Direction::uplink ? Route{near, far, message.transport}
                                                : Route{far, near, message.transport};
}

class PartWriter {
 public:
  PartWriter(Recording& recording, const Report& report, bool names_files, unsigned workers, Spool& parts)
      : recording_(recording),
        report_(report),
        names_files_(names_files),
        parts_(parts),
        verdicts_(recording, report),
        revealer_(Revealer::Form::pdus, workers, std::bind_front(&PartWriter::write_packets, this)) {}

  void write() {
    recording_.read([&](const RecordedMessage& message) { take(message); });
    revealer_.finish();
    add_piece(parts_, Piece::blocks, blocks_.bytes());
  }

 private:
  struct Waiting {
    ExportedPacket packet;
    std::string words;  ///< For a message without bytes.
    std::vector<std::string> comments;
  };

  std::string origin_of(const RecordedMessage& message) const {
    std::string text;
    for (const Frame& frame : message.frames) {
      text += &frame == message.frames.data() ? "frame " : ", again in frame ";
      text += std::to_string(frame.number);
      if (names_files_) text.append(" of ").append(reports::input_path(frame, report_));
    }
    const Subject& subject = recording_.subjects()[message.subject];
    return printable(subject.kind == SubjectKind::ue ? text + ", UE " + subject.identity.label : text);
  }

  void take(const RecordedMessage& message) {
    std::vector<std::string>& comments = relayed_[message.subject];
    verdicts_.append(message, comments);
    // It was never sent as such. The message that tells of it comes next.
    if (message.relayed) return;
    comments.insert(comments.begin(), origin_of(message));
    waiting_.push_back(
        {{.timestamp = message.timestamp, .route = route_of(message), .original_frame = message.frames.front().number},
         printable(reports::join({std::string(message.name), std::string(message.remark)}, ": ")),
         std::move(comments)});
    relayed_.erase(message.subject);
    revealer_.add(message.pdus == StoredPdus::none ? MessagePdus() : recording_.pdus_at(message.pdus));
  }

  void write_packets(const Revealed& revealed, std::size_t messages) {
    constexpr std::size_t piece_size = std::size_t{100} * 1024;
    Waiting first = std::move(waiting_.front());
    std::vector<std::string>& comments = first.comments;
    for (waiting_.pop_front(); --messages > 0; waiting_.pop_front()) {
      for (std::string& comment : waiting_.front().comments) {
        if (std::ranges::count(comments, comment) == 0) comments.push_back(std::move(comment));
      }
    }
    if (revealed.header_changed) comments.emplace_back("NAS is deciphered, and its security header type changed");
    if (revealed.keys_blanked) comments.emplace_back("its keys are overwritten");
    if (revealed.withheld) comments.emplace_back("left out: it cannot be decoded whole, and may hold a key");
    ExportedPacket& packet = first.packet;
    packet.comments = comments;
    if (revealed.pdus.empty()) {
      packet.dissector = "data-text-lines";
      packet.summary = first.words;
      packet.data = as_bytes(first.words);
      blocks_.append(export_block(packet));
    }
    for (const Pdu& pdu : revealed.pdus) {
      packet.dissector = dissector_name(pdu);
      packet.data = pdu.bytes;
      packet.comments = std::span(comments).first(&pdu == &revealed.pdus.back() ? comments.size() : 1);
      blocks_.append(export_block(packet));
    }
    for (const Pdu& pdu : revealed.contained) write_contained(packet, pdu);
    if (blocks_.bytes().size() >= piece_size) add_piece(parts_, Piece::blocks, std::exchange(blocks_, {}).bytes());
  }

  // It was not sent by itself. Wrapped twice, it shows in Wireshark, and a check of the export does not judge it.
  void write_contained(ExportedPacket packet, const Pdu& pdu) {
    const std::array comments{packet.comments.front(),
                              std::string("from the NAS message container of the packet before")};
    const Bytes inner = exported_pdu({.dissector = dissector_name(pdu),
                                      .route = packet.route,
                                      .original_frame = packet.original_frame,
                                      .data = pdu.bytes});
    packet.dissector = "exported_pdu";
    packet.data = inner;
    packet.comments = comments;
    blocks_.append(export_block(packet));
  }

  Recording& recording_;
  const Report& report_;
  bool names_files_;
  Spool& parts_;
  VerdictComments verdicts_;
  std::map<std::size_t, std::vector<std::string>> relayed_;  ///< Comments that wait for a packet, by subject.
  std::deque<Waiting> waiting_;
  ByteWriter blocks_;
  Revealer revealer_;
};

}  // namespace

void Exporter::add(Recording& recording, const Report& report, bool names_files, unsigned workers) {
  try {
    try {
      PartWriter(recording, report, names_files, workers, parts_).write();
      // Files that were read as one capture have all their packets under the first one's name.
      for (const InputResult& input : report.inputs) add_piece(parts_, Piece::end, as_bytes(input.path));
    } catch (const UserError& error) {
      add_piece(parts_, Piece::failure, as_bytes(error.what()));
    }
  } catch (const UserError&) {
    return;  // The disk is full. write() will miss the end of this part.
  }
}

void Exporter::write(const Report& report, const std::string& path) {
  using Places = std::vector<Spool::Place>;
  const auto refuse = [&](std::string_view why) { return UserError(fmt::format("cannot write {}: {}", path, why)); };
  std::map<std::uint32_t, Places> unfinished;
  std::multimap<std::string, Places, std::less<>> parts;
  try {
    for (Spool::Place place = 0, next = 0; const std::optional<ByteView> piece = parts_.read(next); place = next) {
      ByteReader reader(*piece);
      const auto kind = static_cast<Piece>(reader.u8());
      const std::uint32_t process = reader.u32();
      if (kind == Piece::failure) throw UserError(std::string(as_text(reader.rest())));
      if (kind == Piece::blocks) unfinished[process].push_back(place);
      if (kind == Piece::end) parts.emplace(as_text(reader.rest()), std::exchange(unfinished[process], {}));
    }
  } catch (const UserError& error) {
    throw refuse(error.what());
  }
  write_output(path, [&](const TextSink& sink) {
    constexpr std::size_t piece_header = 5;
    sink(as_text(export_header()));
    for (const InputResult& input : report.inputs) {
      if (input.state == InputState::unreadable) continue;
      const auto part = parts.lower_bound(input.path);
      if (part == parts.end() || part->first != input.path)
        throw refuse("the disk for temporary files is full; TMPDIR names another folder");
      for (Spool::Place place : part->second) sink(as_text(parts_.read(place).value().subspan(piece_header)));
      parts.erase(part);
    }
  });
}

}  // namespace sigverdict
