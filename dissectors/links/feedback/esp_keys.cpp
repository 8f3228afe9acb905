#include "dissectors/links/feedback/esp_keys.h"

#include "dissectors/dissection/unreadable.h"
#include "model/claims.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

std::variant<EspPayload, Unreadable> why_unread(bool key_rejected, bool has_keys) {
  if (key_rejected) {
    return Unreadable{strata().sip, "in encrypted ESP, and no key verifies the AUTN in the 401",
                      "Check the key file. An ISIM may have another key than the USIM."};
  }
  if (has_keys) {
    return Unreadable{strata().sip, "in ESP that the keys from the 401 do not open",
                      "Only AES-CBC and 3DES with an HMAC, and AES-GCM, are read. Have the P-CSCF choose one, or "
                      "null encryption."};
  }
  return Unreadable{
      strata().sip, "in encrypted ESP, and its keys are not known",
      "Give the subscriber's key with --keys and capture the registration, or have the P-CSCF choose null "
      "encryption."};
}

}  // namespace

void EspKeys::observe(const RequestPtr& sip, const Origin& origin) {
  constexpr std::size_t most_challenges = 4;
  constexpr std::size_t most_holders = 1'000'000;
  const std::string_view text = as_text(sip->job.pdu.bytes);
  const std::string_view start = trimmed(text.substr(0, 24));
  if (!start.starts_with("SIP/2.0 401") && !start.starts_with("SIP/2.0 407")) return;
  // The S-CSCF hands CK and IK to the P-CSCF in the 401, which passes on only the nonce (TS 33.203 7.2).
  if (text.find("ck=") != std::string_view::npos) {
    for (const Layer& layer : requests_.wait(sip).job.result.outer.layers) note_core_keys(layer.fields);
  }
  if ((keys_ == nullptr && core_keys_.empty()) || holders_.size() == most_holders) return;
  Holder& holder = holders_.try_emplace(origin.destination.address.hash(), Holder{EspSecurity(keys_)}).first->second;
  const auto is_copy = [&](const RequestPtr& earlier) { return earlier->job.pdu.bytes == sip->job.pdu.bytes; };
  holder.last_used = origin.time;
  if (std::ranges::any_of(holder.challenges, is_copy)) return;
  if (holder.challenges.size() == most_challenges) holder.challenges.erase(holder.challenges.begin());
  sip->shared = true;
  requests_.send(sip);
  holder.challenges.push_back(sip);
}

void EspKeys::note_core_keys(const Fields& sip) {
  const Field challenge = sip["authenticate"];
  const std::optional<Bytes> ck = from_hex(challenge["ck"].text());
  const std::optional<Bytes> ik = from_hex(challenge["ik"].text());
  if (!ck || !ik || ck->size() != sizeof(Key128) || ik->size() != sizeof(Key128)) return;
  if (core_keys_.size() == 1024) core_keys_.pop_back();
  std::array<Key128, 2>& keys = core_keys_.emplace_front(challenge["nonce"].text(), std::array<Key128, 2>{}).second;
  std::ranges::copy(*ck, keys[0].begin());
  std::ranges::copy(*ik, keys[1].begin());
}

void EspKeys::learn(Holder& holder, const Fields& sip) {
  if (!sip["authenticate"]) return;
  const std::string_view nonce = sip["authenticate"]["nonce"].text();
  const auto shown = std::ranges::find_if(core_keys_, [&](const auto& entry) { return entry.first == nonce; });
  if (shown != core_keys_.end()) return holder.security.add_keys(shown->second[0], shown->second[1]);
  // The identity that registers often holds the IMSI, which saves trying every row.
  std::string_view identity = sip["to"]["bare"].text();
  take_until(identity, ':');
  const std::string imsi = imsi_in(identity);
  const bool verified =
      (!imsi.empty() && holder.security.add_challenge(nonce, imsi)) || holder.security.add_challenge(nonce);
  holder.key_rejected = !verified && keys_ != nullptr;
}

std::variant<EspPayload, Unreadable> EspKeys::open(ByteView packet, const Origin& origin) {
  bool key_rejected = false;
  bool has_keys = false;
  for (const Endpoint* end : {&origin.source, &origin.destination}) {
    const auto found = holders_.find(end->address.hash());
    if (found == holders_.end()) continue;
    Holder& holder = found->second;
    for (const RequestPtr& challenge : std::exchange(holder.challenges, {})) {
      for (const Layer& layer : requests_.wait(challenge).job.result.outer.layers) learn(holder, layer.fields);
    }
    holder.last_used = origin.time;
    if (std::optional<EspPayload> plain = holder.security.open(packet)) return std::move(*plain);
    key_rejected |= holder.key_rejected;
    has_keys |= holder.security.has_keys();
  }
  return why_unread(key_rejected, has_keys);
}

void EspKeys::expire(Time now) {
  // A UE answers a challenge at once, over the new associations. It may then be silent until it registers again.
  constexpr Duration unused_lifetime = std::chrono::minutes(2);
  constexpr Duration used_lifetime = std::chrono::hours(24);
  std::erase_if(holders_, [&](const auto& entry) {
    const Holder& holder = entry.second;
    return now - holder.last_used >
           (holder.security.has_keys() || holder.key_rejected ? used_lifetime : unused_lifetime);
  });
}

}  // namespace sigverdict
