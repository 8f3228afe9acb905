#include "tests/support/pdus.h"

#include <set>

#include "dissectors/transport/unframer.h"
#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

class PduList : public UnitSink {
 public:
  void on_unit(Unit unit) override {
    if (unit.kind == Unit::Kind::signalling && seen_.emplace(unit.job.pdu.syntax, as_text(unit.job.pdu.bytes)).second)
      pdus.push_back(std::move(unit.job.pdu));
  }
  void on_skipped(std::string_view /*reason*/, Frame /*frame*/) override {}

  std::vector<Pdu> pdus;

 private:
  std::set<std::pair<Syntax, std::string>> seen_;
};

}  // namespace

std::vector<std::string> all_trace_files() {
  std::set<std::string> files;
  for (const TraceCase& trace : trace_cases()) files.insert(trace.files.begin(), trace.files.end());
  return {files.begin(), files.end()};
}

std::vector<Pdu> pdus_in(const std::vector<std::string>& files) {
  PduList list;
  for (const std::string& file : files) {
    Unframer unframer(list, {});
    for (const StoredPacket& stored : read_packets({file})) {
      Packet packet = stored.packet;
      packet.data = stored.data;
      unframer.add(packet, {});
    }
  }
  return list.pdus;
}

std::string listing(const Dissection& dissection) {
  std::string text = !dissection.direction ? "" : dissection.direction == Direction::uplink ? "up " : "down ";
  for (const Layer& layer : dissection.layers) {
    text += layer.kind->full_name() + (layer.malformed ? " malformed\n" : "\n");
    for (const FieldNode& node : std::span(layer.fields.nodes()).subspan(1)) {
      const bool is_number = node.spec->type == FieldType::number || node.spec->type == FieldType::duration;
      text += node.spec->name + '/' + std::to_string(node.size) + ": ";
      text += is_number ? std::to_string(node.value)
                        : layer.fields.text().substr(static_cast<std::size_t>(node.value), node.length);
      text += '\n';
    }
  }
  return text;
}

}  // namespace sigverdict::test
