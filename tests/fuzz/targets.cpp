#include "tests/fuzz/targets.h"

#include "analyzer/authoring/authoring.h"
#include "analyzer/importer/importer.h"
#include "analyzer/importer/word_reader.h"
#include "analyzer/language/rule_set.h"
#include "dissectors/capture/capture_clock.h"
#include "dissectors/capture/stream_parser.h"
#include "dissectors/links/radio/radio_bearers.h"
#include "dissectors/nas_framing.h"
#include "dissectors/security/key_file.h"
#include "dissectors/security/nas_security.h"
#include "dissectors/transport/unframer.h"
#include "dissectors/wireshark/library.h"
#include "dissectors/wireshark/plain_sdp.h"
#include "dissectors/wireshark/plain_sip.h"
#include "dissectors/wireshark/sip_values.h"
#include "model/error.h"
#include "model/strings.h"
#include "model/text_file.h"

namespace sigverdict::test {
namespace {

class Counter : public UnitSink {
 public:
  void on_unit(Unit /*unit*/) override { ++count; }
  void on_skipped(std::string_view /*reason*/, Frame /*frame*/) override {}
  std::size_t count = 0;
};

class Opener : public Counter {
 public:
  void on_unit(Unit unit) override {
    ++count;
    const ByteView bytes = unit.job.pdu.bytes;
    const Direction direction = unit.origin.direction.value_or(Direction::uplink);
    if (unit.kind == Unit::Kind::rlc) {
      RadioBearers& bearers = unit.origin.radio->rat == Rat::nr ? nr_ : lte_;
      const std::uint8_t channel = unit.origin.radio->channel;
      for (const Bytes& pdu : bearers.reassemble(channel, direction, bytes))
        bearers.open(bearers.bearer_of(channel), direction, pdu);
    } else if (unit.job.pdu.syntax == Syntax::sip) {
      read_headers(as_text(bytes));
      read_body(as_text(bytes));
    } else {
      if (unit.kind == Unit::Kind::signalling) dissect_by_grammar(unit.job.pdu);
      for (const Syntax syntax : {Syntax::nas_5gs, Syntax::nas_eps}) {
        if (starts_as_plain_nas(syntax, nas_body(syntax, bytes))) split_nas_container(syntax, nas_body(syntax, bytes));
        (syntax == Syntax::nas_5gs ? fivegs_ : eps_).open(direction, bytes);
      }
    }
  }

 private:
  // After the whole message, each line is read as a header that its length picks.
  static void read_headers(std::string_view text) {
    static const std::vector<const FieldRow*> rows = [] {
      std::vector<const FieldRow*> headers;
      for (const FieldRow& row : field_table().rows) {
        if (row.shape >= Shape::uri) headers.push_back(&row);
      }
      return headers;
    }();
    static const PlainSipReader plain(field_table());
    Fields fields;
    plain.read(text, fields);
    while (!text.empty()) {
      std::string_view line = take_until(text, '\n');
      const FieldRow& row = *rows[line.size() % rows.size()];
      take_until(line, ':');
      add_sip_value(fields, row, line);
    }
  }

  static void read_body(std::string_view text) {
    start_wireshark();
    static PlainSdpReader sdp;
    if (const std::size_t gap = text.find("\r\n\r\n"); gap != std::string_view::npos) sdp.read(text.substr(gap + 4));
  }

  RadioBearers nr_{Rat::nr};
  RadioBearers lte_{Rat::lte};
  NasSecurity fivegs_{System::fivegs, nullptr};
  NasSecurity eps_{System::eps, nullptr};
};

std::size_t unframe(ByteView input, Counter& sink) {
  StreamParser parser;
  CaptureClock clock;
  Unframer unframer(sink, {});
  parser.feed(input);
  try {
    for (Packet packet; parser.frames() < 2000 && parser.next(packet);) {
      // A copy of its own, so that reading past its end is seen.
      const Bytes data = to_bytes(packet.data);
      packet.data = data;
      unframer.expire(clock.read(packet.timestamp).time);
      unframer.add(packet, clock.now());
    }
  } catch (const StreamParser::Damage&) {
  }
  unframer.expire(Time::max());
  return sink.count;
}

}  // namespace

std::size_t fuzz_rules(ByteView input) {
  const RuleSet rules(field_table().vocabulary, {}, {{"fuzz.rule", decode_text(as_text(input))}});
  Diagnostics diagnostics = rules.diagnostics();
  std::size_t printed = 0;
  for (const Procedure* procedure : diagnostics.has_errors() ? std::vector<const Procedure*>() : rules.all()) {
    lint(*procedure, diagnostics);
    printed += step_table(*procedure).size();
  }
  return printed + diagnostics.text().size();
}

std::size_t fuzz_documents(ByteView input) {
  const std::string name = "38.523-1.txt";
  const std::string_view text = as_text(input);
  try {
    importer::WordReader xml(name);
    if (text.starts_with('<')) xml.feed(text);
    const importer::Document document =
        text.starts_with('<') ? xml.finish() : importer::read_documents(name, text).front();
    std::vector<importer::TestCase> cases = importer::find_test_cases(document);
    // Compiling the shipped rules takes far longer than the import, so few inputs get them.
    const std::vector<SourceFile> shipped = input.size() % 32 == 0 ? shipped_rule_files() : std::vector<SourceFile>();
    return cases.empty() ? 0 : importer::import_rules(std::move(cases), vocabulary(), shipped).size();
  } catch (const UserError&) {
    return 0;
  }
}

std::size_t fuzz_keys(ByteView input) {
  try {
    return parse_key_file(decode_text(as_text(input)), "fuzz.csv").subscribers().size();
  } catch (const UserError&) {
    return 0;
  }
}

std::size_t fuzz_packets(ByteView input) {
  Counter counter;
  return unframe(input, counter);
}

std::size_t fuzz_framings(ByteView input) {
  Opener opener;
  return unframe(input, opener);
}

}  // namespace sigverdict::test
