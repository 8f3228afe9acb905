#include "dissectors/security/nas_context.h"

#include <algorithm>

#include "dissectors/security/ciphers.h"
#include "dissectors/security/key_derivation.h"

namespace sigverdict {
namespace {

constexpr std::array real_algorithms{Algorithm::aes, Algorithm::snow3g, Algorithm::zuc};
constexpr std::uint32_t wraps_lost_at_most = 4;
constexpr std::uint32_t recent_access_counts = 8;
/// Trying every IMSI of a large key file is slow, so a context that never verifies is given up.
constexpr std::size_t rows_searched_at_most = 50'000;

template <typename T>
void add_once(std::vector<T>& values, const T& value) {
  if (std::find(values.begin(), values.end(), value) == values.end()) values.push_back(value);
}

std::uint32_t sequence_modulus(const NasEnvelope& envelope) {
  return envelope.header == NasHeader::service_request ? 32 : 256;
}

/// The values of COUNT that end in a sequence number: the next one, a late one, those after long gaps, and a restart.
std::vector<std::uint32_t> count_candidates(std::uint32_t expected, const NasEnvelope& envelope) {
  const std::uint32_t modulus = sequence_modulus(envelope);
  const std::uint32_t ahead = expected + (envelope.sequence - expected) % modulus;
  std::vector<std::uint32_t> counts{ahead};
  if (ahead >= modulus) counts.push_back(ahead - modulus);
  for (std::uint32_t wraps = 1; wraps <= wraps_lost_at_most; ++wraps) counts.push_back(ahead + wraps * modulus);
  add_once<std::uint32_t>(counts, envelope.sequence);
  return counts;
}

/// The networks that were seen, then the home network, whose MNC may have two digits or three.
std::vector<Plmn> network_candidates(const std::vector<Plmn>& seen, std::string_view imsi) {
  std::vector<Plmn> networks = seen;
  if (imsi.size() < 6) return networks;
  const auto pack = [](char low, char high) { return static_cast<std::uint8_t>((high & 0x0F) << 4 | (low & 0x0F)); };
  for (const char third_digit : {'\x0F', imsi[5]}) {
    add_once(networks, Plmn{pack(imsi[0], imsi[1]), pack(imsi[2], third_digit), pack(imsi[3], imsi[4])});
  }
  return networks;
}

}  // namespace

NasContext::NasContext(System system, const AuthenticationRequest& request, const KeyInputs& inputs)
    : system_(system), ksi_(request.ksi), challenge_(request.challenge), abba_(request.abba) {
  if (!challenge_) {
    origin_ = Origin::eap;
  } else if (inputs.ring == nullptr || (!inputs.imsi.empty() && !inputs.ring->covers(inputs.imsi))) {
    origin_ = Origin::no_key;
  } else {
    origin_ = inputs.ring->answer(*challenge_, inputs.imsi).empty() ? Origin::wrong_key : Origin::verified;
  }
}

bool NasContext::can_verify(const KeyInputs& inputs) const {
  if (!integrity_ || integrity_ == Algorithm::null || !available(*integrity_)) return false;
  if (root_) return true;
  return origin_ == Origin::verified && !inputs.networks.empty() && (system_ == System::eps || !inputs.imsi.empty());
}

void NasContext::select(Algorithm cipher, Algorithm integrity) {
  cipher_ = cipher;
  integrity_ = integrity;
}

void NasContext::forget_algorithms() {
  cipher_.reset();
  integrity_.reset();
}

std::optional<std::uint32_t> NasContext::verify_with(const Key256& root, Direction direction,
                                                     const NasEnvelope& envelope) {
  std::uint32_t& expected = next_count_[static_cast<std::size_t>(direction)];
  std::vector<std::uint32_t> counts = count_candidates(expected, envelope);
  if (!root_) counts.resize(1);  // A context in doubt is a new one, and each trial risks a false match.
  const std::uint32_t mask = envelope.header == NasHeader::service_request ? 0xFFFF : 0xFFFFFFFF;
  for (const Algorithm algorithm : real_algorithms) {
    if (integrity_ && integrity_ != algorithm) continue;
    const Key128 key = derive_algorithm_key(system_, root, KeyUse::nas_integrity, algorithm);
    for (const std::uint32_t count : counts) {
      const auto mac = compute_mac(algorithm, key, count, bearer(), direction, envelope.covered);
      if (!mac || (*mac & mask) != envelope.mac) continue;
      integrity_ = algorithm;
      const bool is_late = count < expected && expected - count <= sequence_modulus(envelope);
      if (!is_late) expected = count + 1;
      return count;
    }
  }
  return std::nullopt;
}

std::optional<std::uint32_t> NasContext::verify(Direction direction, const NasEnvelope& envelope,
                                                const KeyInputs& inputs) {
  if (root_) return verify_with(*root_, direction, envelope);
  if (integrity_ == Algorithm::null) return std::nullopt;
  // The 16 bits of a short MAC are too few to choose a key by.
  if (envelope.header == NasHeader::service_request) return std::nullopt;
  for (const Key256& root : mapped_roots_) {
    const auto count = verify_with(root, direction, envelope);
    if (!count) continue;
    root_ = root;
    return count;
  }
  if (origin_ != Origin::verified) return std::nullopt;
  if (inputs.imsi.empty() && rows_searched_ > rows_searched_at_most) return std::nullopt;
  for (const KeyRing::Match& match : inputs.ring->answer(*challenge_, inputs.imsi)) {
    const std::string_view imsi = inputs.imsi.empty() ? match.imsi : inputs.imsi;
    if (system_ == System::fivegs && imsi.empty()) continue;
    for (const Plmn& network : network_candidates(inputs.networks, imsi)) {
      const Key256 root = system_ == System::eps
                              ? derive_kasme(match.keys, challenge_->autn, network)
                              : derive_kamf(derive_kseaf(match.keys, challenge_->autn, network), imsi, abba_);
      const auto count = verify_with(root, direction, envelope);
      if (!count) continue;
      root_ = root;
      if (system_ == System::fivegs) imsi_ = imsi;
      return count;
    }
  }
  rows_searched_ += inputs.ring->subscribers().size();
  return std::nullopt;
}

void NasContext::find_cipher(Direction direction, std::uint32_t count, const NasEnvelope& envelope) {
  if (cipher_) return;
  std::vector<Algorithm> fitting;
  for (const Algorithm algorithm : {Algorithm::null, Algorithm::snow3g, Algorithm::aes, Algorithm::zuc}) {
    cipher_ = algorithm;
    const auto message = decipher(direction, count, envelope.body);
    if (!message) continue;
    const bool is_expected = envelope.header == NasHeader::ciphered_new_context &&
                             nas_kind(system_, *message) == NasKind::security_mode_complete;
    if (is_expected) return;
    if (looks_like_nas(system_, *message)) fitting.push_back(algorithm);
  }
  cipher_.reset();
  if (fitting.size() == 1) cipher_ = fitting.front();
}

std::optional<Bytes> NasContext::decipher(Direction direction, std::uint32_t count, ByteView data) const {
  if (cipher_ == Algorithm::null) return to_bytes(data);
  if (!cipher_ || !root_) return std::nullopt;
  const Key128 key = derive_algorithm_key(system_, *root_, KeyUse::nas_cipher, *cipher_);
  return apply_cipher(*cipher_, key, count, bearer(), direction, data);
}

std::vector<Key256> NasContext::access_keys(std::size_t next_hops) const {
  if (!root_) return {};
  // The message that set the COUNT may be lost, or still to come in the capture.
  const std::uint32_t expected = next_count_[static_cast<std::size_t>(Direction::uplink)];
  std::vector<std::uint32_t> counts{access_count_};
  for (std::uint32_t back = 0; back <= std::min(expected, recent_access_counts); ++back)
    add_once(counts, expected - back);
  add_once(counts, expected + 1);
  add_once<std::uint32_t>(counts, 0);

  std::vector<Key256> keys;
  keys.reserve(counts.size() + next_hops);
  for (const std::uint32_t count : counts) keys.push_back(derive_access_key(system_, *root_, count));
  for (std::size_t hop = 0; hop < next_hops; ++hop) {
    keys.push_back(derive_next_hop(system_, *root_, hop == 0 ? keys.front() : keys.back()));
  }
  return keys;
}

NasContext NasContext::map_to_other_system() const {
  constexpr std::size_t next_hops = 8;
  NasContext mapped(system_ == System::eps ? System::fivegs : System::eps, ksi_ | mapped_context_flag);
  if (!root_) return mapped;
  mapped.origin_ = Origin::mapped;
  const auto [uplink, downlink] = next_count_;
  // The capture may lack the last few messages, and a UE may have tried in vain before.
  for (std::uint32_t ahead = 0; ahead < 4; ++ahead) {
    if (system_ == System::eps) {
      mapped.mapped_roots_.push_back(derive_mapped_kamf(*root_, uplink + ahead));
    } else {
      mapped.mapped_roots_.push_back(derive_mapped_kasme(*root_, Mobility::idle, uplink + ahead));
      mapped.mapped_roots_.push_back(derive_mapped_kasme(*root_, Mobility::handover, downlink + ahead));
    }
  }
  if (system_ == System::fivegs) {
    mapped.next_count_ = next_count_;  // They go on in EPS, and start from 0 in 5GS.
    mapped.access_count_ = uplink;
  } else {
    const std::vector<Key256> keys = access_keys(next_hops);
    for (const Key256& next_hop : std::span(keys).last(next_hops))
      mapped.mapped_roots_.push_back(derive_mapped_kamf(*root_, next_hop));
  }
  return mapped;
}

NasContext NasContext::derive_horizontally() const {
  NasContext derived = *this;
  derived.next_count_ = {};
  derived.access_count_ = 0;
  if (root_) {
    derived.root_ = derive_next_kamf(*root_, access_count_);
  } else if (origin_ == Origin::verified) {  // The challenge leads to the old KAMF only.
    derived.origin_ = Origin::not_captured;
  }
  return derived;
}

}  // namespace sigverdict
