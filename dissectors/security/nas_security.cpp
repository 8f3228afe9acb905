#include "dissectors/security/nas_security.h"

#include <algorithm>
#include <utility>

#include "dissectors/security/ciphers.h"

namespace sigverdict {
namespace {

constexpr std::size_t networks_kept = 6;
constexpr std::size_t challenges_kept = 3;

constexpr const char* capture_from_start = "capture from switch-on, with an authentication";

NasPdu readable(ByteView message) { return {.plain = to_bytes(message)}; }

bool has_ciphertext(const NasEnvelope& envelope) {
  return envelope.is_ciphered() ||
         (envelope.header == NasHeader::partly_ciphered && !partly_ciphered_value(envelope.body).empty());
}

std::optional<Bytes> decipher_part(const NasContext& context, std::uint32_t count, ByteView message) {
  const ByteView value = partly_ciphered_value(message);
  const auto plain_value = context.decipher(Direction::uplink, count, value);
  if (!plain_value) return std::nullopt;
  Bytes plain = to_bytes(message);
  std::copy(plain_value->begin(), plain_value->end(), plain.begin() + (value.data() - message.data()));
  return plain;
}

}  // namespace

void NasSecurity::set_imsi(std::string imsi) {
  if (!imsi.empty()) inputs_.imsi = std::move(imsi);
}

void NasSecurity::add_serving_network(Plmn network) {
  std::erase(inputs_.networks, network);
  inputs_.networks.insert(inputs_.networks.begin(), network);
  if (inputs_.networks.size() > networks_kept) inputs_.networks.pop_back();
}

void NasSecurity::arrive_from(const NasSecurity& other) {
  mapped_.reset();
  if (other.current_ && other.current_->confirmed()) mapped_ = other.current_->map_to_other_system();
}

NasPdu NasSecurity::open(Direction direction, ByteView pdu) {
  const NasHeader header = nas_header(system_, pdu);
  NasPdu result;
  if (header == NasHeader::plain) {
    result = readable(pdu);
    // A UE that had a context would have protected this (TS 24.301 4.4.4.3, TS 24.501 4.4.6).
    if (direction == Direction::uplink && nas_kind(system_, pdu) == NasKind::registration) retire_current();
  } else if (const auto envelope = read_envelope(system_, pdu)) {
    result = open_protected(direction, *envelope);
  } else {
    result = {.status = PduStatus::bad_mac,
              .reason = "its security header is cut short or of a reserved type",
              .advice = "capture whole packets"};
  }
  if (result.status == PduStatus::plain || result.status == PduStatus::unknown) learn(direction, result.plain);
  if (inputs_.imsi.empty() && current_) inputs_.imsi = current_->imsi();
  result.header = last_header_ = header;
  last_count_ = result.count;
  return result;
}

NasPdu NasSecurity::open_protected(Direction direction, const NasEnvelope& envelope) {
  if (direction == Direction::downlink && !envelope.is_ciphered()) {
    if (const auto command = read_security_mode_command(system_, envelope.body))
      return open_command(*command, envelope);
  }
  const bool is_complete = direction == Direction::uplink && envelope.header == NasHeader::ciphered_new_context;
  const bool command_was_lost = is_complete && !awaiting_complete_;
  if (is_complete) awaiting_complete_ = false;
  if (auto opened = try_known_contexts(direction, envelope, command_was_lost)) return std::move(*opened);

  if (command_was_lost && !pending_.empty()) make_current(pending_.front());
  const auto named_ksi =
      direction == Direction::uplink && !envelope.is_ciphered() ? initial_ksi(system_, envelope.body) : std::nullopt;
  // The UE has a context that the capture does not show, so the MAC says nothing.
  if (named_ksi && named_ksi != ksi()) retire_current();
  return open_unverified(envelope);
}

std::optional<NasPdu> NasSecurity::try_known_contexts(Direction direction, const NasEnvelope& envelope,
                                                      bool command_was_lost) {
  if (current_) {
    NasContext* context = &*current_;
    std::optional<NasContext> reselected;
    if (command_was_lost) {  // It may have changed the algorithms.
      context = &reselected.emplace(*current_);
      context->forget_algorithms();
    }
    if (const auto count = context->verify(direction, envelope, inputs_)) {
      if (reselected) current_ = std::move(reselected);
      return open_verified(*current_, direction, *count, envelope);
    }
  }
  for (NasContext& context : pending_) {
    if (const auto count = context.verify(direction, envelope, inputs_)) {
      make_current(context);
      return open_verified(*current_, direction, *count, envelope);
    }
  }
  if (const auto count = mapped_ ? mapped_->verify(direction, envelope, inputs_) : std::nullopt) {
    make_current(*std::exchange(mapped_, std::nullopt));
    return open_verified(*current_, direction, *count, envelope);
  }
  const auto count = previous_ ? previous_->verify(direction, envelope, inputs_) : std::nullopt;
  if (!count) return std::nullopt;
  const bool is_initial = !envelope.is_ciphered() && initial_ksi(system_, envelope.body);
  if (current_ && !is_initial) return open_verified(*previous_, direction, *count, envelope);
  std::swap(current_, previous_);
  awaiting_complete_ = false;
  return open_verified(*current_, direction, *count, envelope);
}

NasPdu NasSecurity::open_verified(NasContext& context, Direction direction, std::uint32_t count,
                                  const NasEnvelope& envelope) {
  std::optional<Bytes> message = to_bytes(envelope.body);
  if (envelope.is_ciphered()) {
    context.find_cipher(direction, count, envelope);
    message = context.decipher(direction, count, envelope.body);
  } else if (has_ciphertext(envelope)) {
    message = decipher_part(context, count, envelope.body);
  }
  // The radio key comes from the COUNT of the initial message, or of a SECURITY MODE COMPLETE that follows it
  // (TS 33.401 7.2.5.2, TS 33.501 6.8.1.2).
  const bool is_initial = !envelope.is_ciphered() && initial_ksi(system_, envelope.body);
  if (direction == Direction::uplink && (is_initial || envelope.header == NasHeader::ciphered_new_context)) {
    context.set_access_count(count);
  }
  NasPdu result = message ? NasPdu{.plain = std::move(*message)} : unreadable(&context, PduStatus::ciphered);
  result.count = count;
  return result;
}

NasPdu NasSecurity::open_unverified(const NasEnvelope& envelope) const {
  const NasContext* context = current_ ? &*current_ : nullptr;
  const bool is_obscure = has_ciphertext(envelope) && cipher() != Algorithm::null;
  // Ciphertext under keys that never verified speaks against the keys, not against the message.
  if (context != nullptr && context->can_verify(inputs_) && (context->confirmed() || !is_obscure)) {
    return failed_mac(*context, is_obscure ? ByteView{} : envelope.body);
  }
  if (!is_obscure) return readable(envelope.body);
  if (cipher()) return unreadable(context, PduStatus::ciphered);
  NasPdu result = unreadable(context, PduStatus::unknown);
  result.plain = to_bytes(envelope.body);
  return result;
}

NasPdu NasSecurity::open_command(const SecurityModeCommand& command, const NasEnvelope& envelope) {
  std::vector<NasContext> contexts = contexts_named_by(command);
  for (NasContext& context : contexts) {
    const auto count = context.verify(Direction::downlink, envelope, inputs_);
    if (!count) continue;
    if (context.origin() == NasContext::Origin::mapped) mapped_.reset();
    start_security_mode(std::move(context));
    return {.plain = to_bytes(envelope.body), .count = count};
  }
  NasContext& likeliest = contexts.front();
  if (likeliest.confirmed() && likeliest.can_verify(inputs_)) {
    // Numbering from 0 again shows an authentication that the capture lacks, and that reused the KSI.
    if (envelope.sequence != 0 || awaiting_complete_) return failed_mac(likeliest, envelope.body);
    likeliest = NasContext(system_, command.ksi);
    likeliest.select(command.cipher, command.integrity);
  }
  start_security_mode(std::move(likeliest));
  return open_unverified(envelope);
}

/// Never empty, likeliest first, and set to the command's algorithms.
std::vector<NasContext> NasSecurity::contexts_named_by(const SecurityModeCommand& command) const {
  std::vector<NasContext> contexts;
  for (const NasContext& context : pending_) {
    if (context.ksi() == command.ksi) contexts.push_back(context);
  }
  if (mapped_ && (command.ksi & mapped_context_flag) != 0) contexts.emplace_back(*mapped_).set_ksi(command.ksi);
  if (ksi() == command.ksi) {
    // While the answer is due, this is a repetition, and the derivation is done.
    if (command.horizontal_derivation && !awaiting_complete_) contexts.push_back(current_->derive_horizontally());
    contexts.push_back(*current_);
  }
  if (previous_ && previous_->ksi() == command.ksi && previous_->confirmed()) contexts.push_back(*previous_);
  if (contexts.empty()) contexts.emplace_back(system_, command.ksi);
  for (NasContext& context : contexts) context.select(command.cipher, command.integrity);
  return contexts;
}

void NasSecurity::start_security_mode(NasContext context) {
  // A repeated command must not displace the context that a reject goes back to.
  if (awaiting_complete_) current_ = std::exchange(previous_, std::nullopt);
  make_current(std::move(context));
  awaiting_complete_ = true;
}

void NasSecurity::make_current(NasContext context) {
  std::erase_if(pending_, [&](const NasContext& other) { return other.ksi() == context.ksi(); });
  previous_ = std::exchange(current_, std::move(context));
  awaiting_response_ = awaiting_complete_ = false;
}

void NasSecurity::retire_current() {
  if (current_) previous_ = std::exchange(current_, std::nullopt);
  awaiting_complete_ = false;
}

void NasSecurity::learn(Direction direction, ByteView message) {
  const NasKind kind = nas_kind(system_, message);
  if (direction == Direction::downlink) {
    if (const auto request = read_authentication_request(system_, message)) add_challenge(*request);
  }
  if (kind == NasKind::authentication_response) awaiting_response_ = false;
  if (kind == NasKind::authentication_refusal && std::exchange(awaiting_response_, false)) {
    pending_.erase(pending_.begin());
  }
  if (kind == NasKind::security_mode_reject && std::exchange(awaiting_complete_, false)) {
    // The network may try the same keys again with other algorithms.
    current_->forget_algorithms();
    add_pending(std::move(*current_));
    current_ = std::exchange(previous_, std::nullopt);
  }
}

void NasSecurity::add_challenge(const AuthenticationRequest& request) {
  std::erase_if(pending_, [&](const NasContext& context) { return context.challenge() == request.challenge; });
  add_pending(NasContext(system_, request, inputs_));
  awaiting_response_ = true;
  awaiting_complete_ = false;
  if (inputs_.ring == nullptr || !request.challenge) return;
  (pending_.front().origin() == NasContext::Origin::verified ? challenge_verified_ : challenge_refused_) = true;
}

void NasSecurity::add_pending(NasContext context) {
  pending_.insert(pending_.begin(), std::move(context));
  if (pending_.size() > challenges_kept) pending_.pop_back();
  awaiting_response_ = false;
}

void NasSecurity::observe_plain(Direction direction, ByteView message) {
  const auto command = direction == Direction::downlink ? read_security_mode_command(system_, message) : std::nullopt;
  if (command) {
    start_security_mode(std::move(contexts_named_by(*command).front()));
  } else {
    learn(direction, message);
  }
}

std::optional<Bytes> NasSecurity::open_container(ByteView value) const {
  // Within a message that is ciphered as a whole, or not protected at all, the container is not ciphered again.
  if (last_header_ != NasHeader::integrity || cipher() == Algorithm::null) return to_bytes(value);
  if (cipher()) return last_count_ ? current_->decipher(Direction::uplink, *last_count_, value) : std::nullopt;
  if (looks_like_nas(system_, value)) return to_bytes(value);
  return std::nullopt;
}

std::optional<Ksi> NasSecurity::ksi() const { return current_ ? std::optional(current_->ksi()) : std::nullopt; }

std::optional<Algorithm> NasSecurity::cipher() const { return current_ ? current_->cipher() : std::nullopt; }

std::vector<Key256> NasSecurity::access_keys(std::size_t next_hops) const {
  if (!current_) return {};
  std::vector<Key256> keys = current_->access_keys(next_hops);
  // After a new authentication the radio stays with the old keys until it is told otherwise.
  if (!keys.empty() && previous_) {
    for (const Key256& key : previous_->access_keys(next_hops)) keys.push_back(key);
  }
  return keys;
}

Obstacle NasSecurity::missing_key() const { return obstacle(current_ ? &*current_ : nullptr); }

Obstacle NasSecurity::obstacle(const NasContext* context) const {
  if (inputs_.ring == nullptr) return {"no key was given", "give the subscriber's key with --keys FILE.csv"};
  if (context == nullptr && !pending_.empty()) context = &pending_.front();
  const std::string& file = inputs_.ring->name();
  switch (context != nullptr ? context->origin() : NasContext::Origin::not_captured) {
    case NasContext::Origin::not_captured:
      if (context != nullptr && (context->ksi() & mapped_context_flag) != 0) {
        return {"its keys are mapped from another system, where they are not known", capture_from_start};
      }
      return {"the authentication that made its keys is not in the capture", capture_from_start};
    case NasContext::Origin::eap:
      return {"its keys come from EAP authentication, which is not followed", "have the network use 5G AKA"};
    case NasContext::Origin::no_key:
      return {file + " has no key for IMSI " + inputs_.imsi, "add a row for this IMSI to " + file};
    case NasContext::Origin::wrong_key:
      return {"no key in " + file + " verifies the AUTN: the key is wrong",
              "check k, opc or op, and algorithm in " + file};
    case NasContext::Origin::mapped:
      if (context->confirmed()) break;
      return {"no key that is mapped from the other system verifies it", "capture the change of system, without loss"};
    case NasContext::Origin::verified: break;
  }
  const auto missing = missing_algorithm(system_, context->cipher().value_or(Algorithm::null),
                                         context->integrity().value_or(Algorithm::null));
  if (missing) return *missing;
  if (context->integrity() == Algorithm::null) {
    return {"null integrity leaves no MAC to find its keys by", "have the network select an integrity algorithm"};
  }
  if (!context->cipher()) return {"the SECURITY MODE COMMAND is not in the capture", capture_from_start};
  if (context->confirmed()) return {"it is too long for that algorithm", "have the network select AES"};
  if (system_ == System::fivegs && inputs_.imsi.empty()) {
    return {"its keys depend on the IMSI, which neither the capture nor " + file + " gives",
            "write the subscriber's IMSI in its row of " + file};
  }
  return {"a key in " + file + " verifies the AUTN but no MAC: the key, the IMSI or the serving network is wrong",
          "check the subscriber's row in " + file};
}

NasPdu NasSecurity::unreadable(const NasContext* context, PduStatus status) const {
  Obstacle why = obstacle(context);
  const std::string what = context != nullptr && context->cipher()
                               ? "ciphered with " + cipher_name(system_, *context->cipher())
                               : std::string("ciphered");
  return {.status = status, .reason = what + ", and " + why.reason, .advice = std::move(why.advice)};
}

NasPdu NasSecurity::failed_mac(const NasContext& context, ByteView message) const {
  NasPdu result{.status = PduStatus::bad_mac, .plain = to_bytes(message)};
  result.reason = "its " + integrity_name(system_, *context.integrity()) + " MAC does not verify: ";
  if (context.confirmed()) {
    result.reason += "it is damaged, or its sender used other keys";
    result.advice = "capture again, without loss; if it recurs, the sender's integrity protection is at fault";
  } else {
    result.reason += "it is damaged, or the key, the IMSI or the serving network is wrong";
    result.advice = "check the subscriber's row in " + inputs_.ring->name();
  }
  return result;
}

}  // namespace sigverdict
