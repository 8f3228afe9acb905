#include "dissectors/dissection/revealer.h"

#include "dissectors/dissection/pdu_edits.h"
#include "dissectors/nas_framing.h"
#include "dissectors/wireshark/library.h"
#include "dissectors/wireshark/whole_tree.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

// Nothing if the carrier may hold one that was not found.
std::optional<std::vector<Bytes>> keys_in(const MessagePdus& pdus) {
  constexpr std::size_t shortest_with_key = 24;
  std::optional<std::vector<Bytes>> keys = pdus.may_hold_keys ? find_keys(pdus.carriers.front()) : std::vector<Bytes>();
  std::vector<Pdu> searched;
  const auto search_nas = [&](Pdu nas) {
    const bool may_hold = nas.direction != Direction::uplink && nas.bytes.size() >= shortest_with_key;
    if (!keys || !is_nas(nas.syntax) || !may_hold || !starts_as_plain_nas(nas.syntax, nas.bytes)) return;
    if (std::ranges::count(searched, nas.bytes, &Pdu::bytes) > 0) return;
    for (Bytes& key : find_keys(nas).value_or(std::vector<Bytes>())) keys->push_back(std::move(key));
    searched.push_back(std::move(nas));
  };
  for (const PlainPdu& plain : pdus.plain) search_nas(plain.pdu);
  // Under null ciphering, also a copy that is not read shows its keys.
  for (const Pdu& sent : pdus.sent_nas)
    search_nas({sent.syntax, sent.direction, to_bytes(nas_body(sent.syntax, sent.bytes))});
  return keys;
}

bool put_back(const PlainPdu& plain, MessagePdus& pdus, bool changes_header, Revealed& revealed) {
  if (plain.position >= pdus.sent_nas.size()) return false;
  const Pdu& sent = pdus.sent_nas[plain.position];
  std::optional<Bytes> opened = with_plain_body(sent, plain.pdu.bytes);
  if (!opened) return false;
  const bool has_changed = changes_header && declare_unciphered(sent.syntax, *opened);
  if (*opened != sent.bytes && !overwrite(pdus.carriers.back().bytes, sent.bytes, *opened)) return false;
  revealed.header_changed |= has_changed;
  return true;
}

// False if one is nowhere to be found.
bool blank_keys(const std::vector<Bytes>& keys, Revealed& revealed) {
  for (Pdu& pdu : revealed.pdus) revealed.keys_blanked |= pdu.syntax == Syntax::sip && blank_sip_keys(pdu.bytes);
  for (const Bytes& key : keys) {
    bool found = false;
    for (Pdu& pdu : revealed.pdus) found |= overwrite(pdu.bytes, key, Bytes(key.size()));
    if (!found) return false;
    revealed.keys_blanked = true;
  }
  return true;
}

// SIP reads best as it was sent. Only an SMS needs Wireshark.
std::string sip_text(const Pdu& sip) {
  std::string_view rest = as_text(sip.bytes);
  std::string text;
  bool in_body = false;
  bool has_sms = false;
  while (!rest.empty() && !(in_body && has_sms)) {
    std::string_view line = take_until(rest, '\n');
    if (line.ends_with('\r')) line.remove_suffix(1);
    if (line.empty()) {
      if (!text.empty() && !std::exchange(in_body, true) && !rest.empty()) text += "Message Body\n";
      continue;
    }
    has_sms |= !in_body && lower_case(line).find(": application/vnd.3gpp.sms") != std::string::npos;
    text.append(text.empty() ? "" : " ").append(line) += '\n';
  }
  if (!has_sms) return text;
  constexpr std::string_view body_line = "\n Message Body\n";
  const std::string tree = whole_tree_text(sip, false);
  const std::size_t body = tree.rfind(body_line);
  return body == std::string::npos ? text : text + tree.substr(body + body_line.size());
}

Revealed reveal(MessagePdus pdus, Revealer::Form form) {
  const std::optional<std::vector<Bytes>> keys = keys_in(pdus);
  if (!keys) return {.withheld = true};
  // Wireshark can be told to take all NAS in a PDU for plain, which leaves the headers as they were.
  bool nas_is_plain = form == Revealer::Form::decode && pdus.plain.size() == pdus.sent_nas.size();
  const Bytes sent_rrc = pdus.carriers.size() > 1 ? pdus.carriers.back().bytes : Bytes();
  Revealed revealed;
  std::vector<Pdu> apart;
  for (PlainPdu& plain : pdus.plain) {
    if (!put_back(plain, pdus, !nas_is_plain, revealed)) {
      apart.push_back(std::move(plain.pdu));
    } else if (const Pdu& nas = plain.pdu;
               form == Revealer::Form::pdus && pdus.sent_nas[plain.position].bytes != nas.bytes) {
      const ByteView container = split_nas_container(nas.syntax, nas.bytes).container;
      if (starts_as_plain_nas(nas.syntax, container))
        revealed.contained.push_back({nas.syntax, nas.direction, to_bytes(container)});
    }
  }
  nas_is_plain &= apart.empty();
  // Wireshark finds the RRC in F1AP through PDCP, which is off for a decode. It would invent messages from ciphertext.
  if (form == Revealer::Form::pdus && !sent_rrc.empty()) {
    if (overwrite_rrc(pdus.carriers.front().bytes, sent_rrc, pdus.carriers.back().bytes)) {
      pdus.carriers.pop_back();
    } else if (!pdus.may_hold_keys) {
      pdus.carriers.erase(pdus.carriers.begin());
    }
  }
  revealed.pdus = std::move(pdus.carriers);
  revealed.pdus.insert(revealed.pdus.end(), apart.begin(), apart.end());
  if (!blank_keys(*keys, revealed)) return {.withheld = true};
  if (form == Revealer::Form::pdus) return revealed;
  for (const Pdu& pdu : std::exchange(revealed.pdus, {}))
    revealed.decode += pdu.syntax == Syntax::sip ? sip_text(pdu) : whole_tree_text(pdu, nas_is_plain);
  return revealed;
}

// A pool carries PDUs, so requests and answers are packed into one.
Dissections packed(const Revealed& revealed) {
  ByteWriter writer;
  for (const bool flag : {revealed.header_changed, revealed.keys_blanked, revealed.withheld})
    writer.number(flag ? 1 : 0, 1);
  writer.sized(as_bytes(revealed.decode));
  write_pdus(writer, revealed.pdus);
  write_pdus(writer, revealed.contained);
  Dissections answer;
  answer.inner.emplace_back(Pdu{.bytes = writer.take()}, Dissection());
  return answer;
}

Revealed unpacked(const Dissections& answer) {
  if (answer.inner.empty()) return {.withheld = true};
  ByteReader reader(answer.inner.front().first.bytes);
  Revealed revealed{.header_changed = reader.u8() != 0, .keys_blanked = reader.u8() != 0, .withheld = reader.u8() != 0};
  revealed.decode = as_text(take_sized(reader));
  revealed.pdus = read_pdus(reader);
  revealed.contained = read_pdus(reader);
  return revealed;
}

}  // namespace

Revealer::Revealer(Form form, unsigned workers, Listener listener)
    : listener_(std::move(listener)),
      pool_([form](const Pdu& request) { return packed(reveal(unpack_pdus(request.bytes), form)); },
            {.workers = workers}) {
  start_wireshark();
}

void Revealer::add(MessagePdus pdus) {
  if (pending_messages_ > 0 && !pdus.carriers.empty() && pdus.carrier_number == pending_.carrier_number) {
    pending_.plain.insert(pending_.plain.end(), pdus.plain.begin(), pdus.plain.end());
  } else {
    submit_pending();
    pending_ = std::move(pdus);
  }
  ++pending_messages_;
}

void Revealer::submit_pending() {
  if (pending_messages_ == 0) return;
  Task& task = tasks_.emplace_back(Task{{{.bytes = pack_pdus(pending_)}}, std::exchange(pending_messages_, 0)});
  task.job.done = task.job.pdu.bytes.size() > max_pdu_size;
  if (!task.job.done) pool_.submit(task.job);
  // Decodes are large, so fewer wait than the pool could take.
  while (!tasks_.empty() && (tasks_.front().job.done || tasks_.size() > pool_.capacity() / 3)) give_out_oldest();
}

void Revealer::give_out_oldest() {
  pool_.wait(tasks_.front().job);
  listener_(unpacked(tasks_.front().job.result), tasks_.front().messages);
  tasks_.pop_front();
}

void Revealer::finish() {
  submit_pending();
  while (!tasks_.empty()) give_out_oldest();
}

}  // namespace sigverdict
