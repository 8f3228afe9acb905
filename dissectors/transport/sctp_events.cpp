#include "dissectors/transport/sctp_events.h"

#include "dissectors/wireshark/library.h"

namespace sigverdict {
namespace {

std::string_view kind_name(SctpEvent event) {
  switch (event) {
    case SctpEvent::init_repeated: return "sctp.InitRepeated";
    case SctpEvent::shutdown: return "sctp.Shutdown";
    case SctpEvent::restart: return "sctp.Restart";
    default: return "sctp.Abort";
  }
}

// RFC 9260 3.3.10. Two of the causes may come with the sender's own words.
void add_cause(Layer& layer, ByteView causes) {
  constexpr std::uint16_t user_initiated = 12;
  constexpr std::uint16_t protocol_violation = 13;
  constexpr std::size_t longest_detail = 200;
  const FieldSpec& specs = layer.kind->protocol->fields;
  ByteReader reader(causes);
  const std::uint16_t code = reader.u16();
  const std::size_t length = reader.u16();
  if (length < 4) return;
  layer.fields.add(specs["cause"], code);
  std::string_view detail = as_text(reader.take(std::min(length - 4, longest_detail)));
  detail = detail.substr(0, detail.find('\0'));
  const bool is_text = !detail.empty() && std::ranges::all_of(detail, [](char c) { return c >= ' ' && c <= '~'; });
  if (is_text && (code == user_initiated || code == protocol_violation)) layer.fields.add(specs["detail"], detail);
}

}  // namespace

void emit_sctp_event(UnitSink& sink, SctpEvent event, const Origin& origin, ByteView causes) {
  Layer layer{&vocabulary().kind(kind_name(event))};
  if (event == SctpEvent::abort || event == SctpEvent::refusal) {
    layer.fields.add(layer.kind->protocol->fields["answers_init"], event == SctpEvent::refusal ? 1 : 0);
    add_cause(layer, causes);
  }
  Unit unit{Unit::Kind::link_event, origin};
  unit.origin.cut_short = false;
  unit.job.result.outer.layers.push_back(std::move(layer));
  sink.on_unit(std::move(unit));
}

}  // namespace sigverdict
